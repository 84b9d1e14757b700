"""A small process that holds the GPIO line, and releases the coil if the daemon dies or hangs.

The daemon cannot hold the line itself: a Pi's kernel leaves an output as it was when its owner
is killed. The keeper echoes each order once the line has followed it. It ends when the orders
do, and gives the reason for a fault on stderr.
"""

import errno
import os
import select
import signal
import sys
from contextlib import suppress
from pathlib import Path

import gpiod
from gpiod.line import Direction, Value

from sunahead.errors import UserError
from sunahead.outputs.relay.orders import ENERGISE, Wiring

DEVICES = Path("/dev")
_LAST_PIN = 27
"""Of a Pi's header."""
_CURES = {
    errno.EACCES: "Run `sudo deploy/install.sh relay`, or join the group gpio.",
    errno.EPERM: "Run `sudo deploy/install.sh relay`.",
    errno.EBUSY: "Another program or a driver has it. Choose another relay.pin.",
}


def keep(wiring: Wiring) -> None:
    record = _held_line_file()
    with _request(wiring) as request:
        (line,) = request.offsets
        try:
            if record:
                with suppress(OSError):  # The relay matters more than this last resort.
                    record.write_text(wiring.argument())
            while order := _next_order(wiring.silence_s):
                request.set_value(line, Value.ACTIVE if order == ENERGISE else Value.INACTIVE)
                os.write(sys.stdout.fileno(), order)
        finally:
            request.set_value(line, Value.INACTIVE)
            if record:
                record.unlink(missing_ok=True)


def release_if_held() -> None:
    """systemd runs this after each stop, since it may have killed the keeper with the daemon."""
    if (record := _held_line_file()) and record.exists():
        with _request(Wiring.parse(record.read_text())):
            record.unlink()


def trouble_with(wiring: Wiring) -> str | None:
    """Why the line could not be had. It only looks, so the relay stays as it is."""
    try:
        path, line = _locate(wiring)
        with gpiod.Chip(path) as chip:
            info = chip.get_line_info(line)
    except UserError as error:
        return str(error)
    except OSError as error:
        return _describe(error)
    if info.used:
        return f"{info.consumer or 'A driver'} holds GPIO {wiring.pin}. Choose another relay.pin."
    return None


def _held_line_file() -> Path | None:
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, "held-line.json") if folder else None


def _next_order(silence_s: float) -> bytes:
    """Empty once the daemon has gone."""
    if not select.select([sys.stdin], [], [], silence_s)[0]:
        raise UserError(f"The daemon gave no order for {silence_s:g} s.")
    return os.read(sys.stdin.fileno(), 1)


def _request(wiring: Wiring) -> gpiod.LineRequest:
    path, line = _locate(wiring)
    released = gpiod.LineSettings(
        direction=Direction.OUTPUT, active_low=wiring.active_low, output_value=Value.INACTIVE
    )
    with gpiod.Chip(path) as chip:
        return chip.request_lines({line: released}, consumer="sunahead")


def _locate(wiring: Wiring) -> tuple[str, int]:
    if not wiring.chip:
        return _find(wiring.pin)
    with gpiod.Chip(wiring.chip) as chip:
        if wiring.pin >= (count := chip.get_info().num_lines):
            raise UserError(f"{wiring.chip} has only the lines 0 to {count - 1}. Check relay.pin.")
    return wiring.chip, wiring.pin


def _find(pin: int) -> tuple[str, int]:
    """By name, since the header's chip on a Pi 5 has had different numbers in different kernels."""
    name = f"GPIO{pin}"
    for path in sorted(map(str, DEVICES.glob("gpiochip*"))):
        with gpiod.Chip(path) as chip:
            names = [chip.get_line_info(line).name for line in range(chip.get_info().num_lines)]
        if name in names:
            return path, names.index(name)
        # Mainline Linux names some pins for their other use, such as SDA1, but never the last.
        if pin <= _LAST_PIN and names[_LAST_PIN : _LAST_PIN + 1] == [f"GPIO{_LAST_PIN}"]:
            return path, pin
    raise UserError(f"This board has no line called {name}. Check relay.pin, or set relay.chip.")


def _describe(error: OSError) -> str:
    cure = _CURES.get(error.errno or 0, "Check relay.chip and relay.pin.")
    return f"Cannot drive the relay's pin: {error.strerror}. {cure}"


def main() -> None:
    # Signals are ignored: the keeper ends when its input closes, after releasing the coil.
    for name in ("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGABRT"):
        signal.signal(signal.Signals[name], signal.SIG_IGN)
    try:
        if sys.argv[1] == "--release":
            release_if_held()
        else:
            keep(Wiring.parse(sys.argv[1]))
    except UserError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(_describe(error))


if __name__ == "__main__":
    main()
