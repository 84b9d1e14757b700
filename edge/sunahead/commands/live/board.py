"""The board itself: its clock, its place, its folders and the relay's pin."""

import os
import re
import zoneinfo
from datetime import datetime
from pathlib import Path

from sunahead.commands.live.finding import Finding, ProbeContext, failed, passed, unproven
from sunahead.config import Config
from sunahead.daemon.state_folder import (
    installed_folder,
    lock_if_unused,
    second_daemon_fault,
    write_fault,
)
from sunahead.outputs.problems import PROBLEM_MEANINGS, Problem
from sunahead.units import DAY_S

SYNCHRONISED = Path("/run/systemd/timesync/synchronized")
"""systemd-timesyncd touches it each time that it has heard a time server."""
_ZONE_WIDTH_DEG = 15
_PLACE = re.compile(r"^\S+\t([+-]\d\d)\d+([+-]\d\d\d)\d+\t(\S+)", re.MULTILINE)
"""In tzdata's zone.tab: whole degrees north and east, and the zone."""
_FOLDER_CURE = "Free some space, or give the daemon's user a folder that it may write to."


def try_clock(context: ProbeContext) -> Finding:
    config, daemon, now_s = context.config, context.daemon, context.clock()
    shown = f"It is {datetime.fromtimestamp(now_s).astimezone(config.zone):%Y-%m-%d %H:%M %Z}"
    is_before_config = now_s < context.path.stat().st_mtime - DAY_S
    if is_before_config or (config.site and context.daylight is None):
        cure = "Set it, and give the board a time server or a clock with a battery."
        return failed(f"{shown}, which cannot be right. {cure}")
    problems = Problem(daemon.problems if daemon else 0)
    if Problem.CLOCK_SUSPECT in problems and Problem.DARK_BY_DAY not in problems:
        return failed(f"{shown}. {PROBLEM_MEANINGS[Problem.CLOCK_SUSPECT]}")
    if SYNCHRONISED.exists():
        return passed(f"{shown}, by a time server.")
    return unproven(f"{shown}, but no time server has confirmed that. Compare it with your watch.")


def try_site(context: ProbeContext) -> Finding:
    config, daylight = context.config, context.daylight
    if warning := misplaced_site(config):
        # The board's own zone may simply never have been set.
        return failed(warning) if config.zone else unproven(warning)
    if daylight is None:
        return unproven("The sun's position needs the right time.")
    elevation_deg = daylight.sun_elevation_deg
    side = "above" if elevation_deg >= 0 else "below"
    return passed(f"By its position, the sun is now {abs(elevation_deg):.0f}° {side} the horizon.")


def misplaced_site(config: Config) -> str | None:
    """If a coordinate is far from the time zone's, and would be near it with the other sign."""
    if config.site is None:
        return None
    name = config.site.timezone or os.path.realpath("/etc/localtime").partition("zoneinfo/")[2]
    given, zones = (config.site.latitude, config.site.longitude), _zone_position(name, config)
    keys = ("latitude", "south"), ("longitude", "west")
    for (key, minus), own_deg, zone_deg in zip(keys, given, zones, strict=True):
        if zone_deg is None:
            continue
        apart_deg = _apart_deg(own_deg, zone_deg)
        if apart_deg > _ZONE_WIDTH_DEG and _apart_deg(-own_deg, zone_deg) < apart_deg / 3:
            return (
                f"site.{key} is {own_deg:g}, but the time zone {name} lies near {zone_deg:.0f}. "
                f"Check its sign, which is minus for {minus}, or set site.timezone."
            )
    return None


def _zone_position(name: str, config: Config) -> tuple[float | None, float | None]:
    """Of the zone's main city. Of another zone, its offset tells the longitude, unless it is 0."""
    for table in filter(Path.is_file, (Path(folder, "zone.tab") for folder in zoneinfo.TZPATH)):
        for north, east, zone in _PLACE.findall(table.read_text("utf-8")):
            if zone == name:
                return float(north), float(east)
    offset = datetime.now().astimezone(config.zone).utcoffset()
    return None, offset.total_seconds() / DAY_S * 360 if offset else None


def _apart_deg(one_deg: float, other_deg: float) -> float:
    return abs((one_deg - other_deg + 180) % 360 - 180)


def try_state(context: ProbeContext) -> Finding:
    if daemon := context.daemon_with("daemon"):
        folder, fault = daemon.state_folder, daemon.storage_fault
    else:
        folder = installed_folder(context.config)
        fault = write_fault(folder) if folder else None
    if folder is None:
        return unproven("There is none, so a restart forgets everything. Set daemon.state_dir.")
    if fault:
        return failed(f"{fault} {_FOLDER_CURE}")
    if folder.is_dir() and not (context.daemon and context.daemon.state_folder == folder):
        with lock_if_unused(folder) as is_unused:
            if not is_unused:
                return failed(second_daemon_fault(folder))
    return passed(f"{folder} can be written to.")


def try_recorder(context: ProbeContext) -> Finding:
    folder = context.config.recorder.folder
    assert folder
    if fault := write_fault(folder):
        return failed(f"{fault} {_FOLDER_CURE}")
    return passed(f"{folder} can be written to.")


def try_relay(context: ProbeContext) -> Finding:
    from sunahead.outputs.relay.keeper import trouble_with
    from sunahead.outputs.relay.service import wiring_of

    settings = context.config.relay
    assert settings
    if daemon := context.daemon_with("relay"):
        relay = daemon.served.relay
        fault, how = relay.fault if relay else None, "The daemon drives"
    else:
        fault, how = trouble_with(wiring_of(settings)), "Nothing else uses"
    if fault:
        return failed(fault)
    return passed(f"{how} GPIO {settings.pin}. `sunahead rehearse` switches it.")
