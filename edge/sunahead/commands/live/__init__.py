"""`sunahead check --live`: every configured part is tried, and gets one line.

A camera, an inverter, a port or a pin may take only one user. So where a running daemon has the
same settings for a part, the daemon is asked instead.
"""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sunahead.commands.live.board import try_clock, try_recorder, try_relay, try_site, try_state
from sunahead.commands.live.camera import try_camera
from sunahead.commands.live.finding import Finding, ProbeContext, ProbeResult, passed, unproven
from sunahead.commands.live.meter import try_meter
from sunahead.commands.live.network import try_broker, try_modbus, try_page, try_serial_line
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.files.redact import redact

Probe = Callable[[ProbeContext], Finding]


def try_every_part(
    config: Config, path: Path, clock: Callable[[], float], *, quiet: bool = False
) -> bool:
    """False if one fails. If `quiet`, only those get a line."""
    logging.getLogger("sunahead.camera").setLevel(logging.ERROR)  # Its line says the same.
    context = ProbeContext(config, path, clock)
    probes = dict(_probes(context))
    results = set()
    with ThreadPoolExecutor(len(probes)) as pool:
        findings = pool.map(lambda probe: _finding_of(probe, context), probes.values())
        for part, finding in zip(probes, findings, strict=True):
            if not quiet or finding.result is ProbeResult.FAILED:
                print(f"{finding.result:9} {part:13} {redact(finding.words)}", flush=True)
            results.add(finding.result)
    return ProbeResult.FAILED not in results


def _probes(context: ProbeContext) -> Iterator[tuple[str, Probe]]:
    config = context.config
    for part, probe, is_configured in (
        ("daemon", _try_daemon, context.daemon),
        ("clock", try_clock, True),
        ("site", try_site, config.site),
        ("state folder", try_state, True),
        ("recorder", try_recorder, config.recorder.folder),
        ("Modbus port", try_modbus, True),
        ("serial port", try_serial_line, config.modbus.rtu),
        ("web port", try_page, config.web.enabled),
        ("relay pin", try_relay, config.relay),
        ("MQTT broker", try_broker, config.mqtt),
        ("camera", try_camera, True),
        ("meter", try_meter, config.reference),
    ):
        if is_configured:
            yield part, probe


def _finding_of(probe: Probe, context: ProbeContext) -> Finding:
    try:
        return probe(context)
    except UserError as error:
        return Finding(ProbeResult.FAILED, str(error))


def _try_daemon(context: ProbeContext) -> Finding:
    if changed := [name for name in Config.model_fields if not context.daemon_with(name)]:
        return unproven(
            f"It runs with other settings for {', '.join(changed)}, and may be holding what they "
            "name. Reload it, and check again."
        )
    return passed("It runs with this config.")
