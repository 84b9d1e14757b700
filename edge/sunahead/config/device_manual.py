"""Writes the manual's list of devices from their table: `make docs`."""

import re
import sys
from pathlib import Path

from sunahead.config.devices import KnownDevice, known_devices
from sunahead.config.reference_settings import MeterSettings

_GENERATED = re.compile(r"(<!-- generated: devices -->\n)(?:\|.*\n)*")


def with_devices(page: str) -> str:
    heading = "`device`", "For", "Port, unit", "Power", "Source", "Note"
    rows = heading, ("---",) * len(heading), *(_row(*each) for each in known_devices().items())
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    return _GENERATED.sub(lambda found: found[1] + table, page)


def _row(name: str, device: KnownDevice) -> tuple[str, ...]:
    meter = MeterSettings(device=name, host="inverter")
    parts = [str(part.address) for part in meter.parts] or ["SunSpec"]
    power = " + ".join(parts + ([str(meter.battery.address)] if meter.battery else []))
    place = f"{meter.port}, {meter.unit}"
    return f"`{name}`", device.products, place, power, device.source, device.hint or device.note


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_devices(path.read_text("utf-8")), "utf-8")
