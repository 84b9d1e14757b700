"""What each probe is given, and what it gives back."""

from collections.abc import Callable
from enum import StrEnum, auto
from pathlib import Path
from time import monotonic, sleep
from typing import NamedTuple

from sunahead.config import Config
from sunahead.daemon.control import DaemonState, ask_daemon, section_digests
from sunahead.geometry.clear_sky_model import ClearSkyModel

LOOK_PERIOD_S = 0.2


class ProbeResult(StrEnum):
    PASSED = auto()
    FAILED = auto()
    UNPROVEN = auto()


class Finding(NamedTuple):
    result: ProbeResult
    words: str


def passed(words: str) -> Finding:
    return Finding(ProbeResult.PASSED, words)


def failed(words: str) -> Finding:
    return Finding(ProbeResult.FAILED, words)


def unproven(words: str) -> Finding:
    return Finding(ProbeResult.UNPROVEN, words)


class Daylight(NamedTuple):
    sun_elevation_deg: float
    clear: float
    """What the reference would read under a clear sky, in W or W/m²."""


def daylight_at(config: Config, unix_s: float) -> Daylight | None:
    """None without a site, or at a time that cannot be right."""
    clear_sky_model = config.site and ClearSkyModel(config.site, config.plant)
    if not (clear_sky_model and clear_sky_model.covers(unix_s)):
        return None
    sky, kind = clear_sky_model.at(unix_s), config.reference.kind if config.reference else "ghi"
    if kind == "ac_power" and sky.ac_w and config.plant:
        return Daylight(sky.elevation_deg, min(sky.ac_w.clear[0], config.plant.limit_w))
    return Daylight(sky.elevation_deg, getattr(sky, kind).clear[0])


class ProbeContext:
    """The config, the time, and the daemon if one is running."""

    def __init__(self, config: Config, path: Path, clock: Callable[[], float]) -> None:
        self.config = config
        self.path = path
        self.clock = clock
        self.daemon = ask_daemon(config)
        self.daylight = daylight_at(config, clock())
        self._digests = section_digests(config)

    def daemon_with(self, section: str) -> DaemonState | None:
        """The running daemon, if it has the same settings in that section."""
        is_same = self.daemon and self.daemon.digests.get(section) == self._digests[section]
        return self.daemon if is_same else None

    def await_daemon(
        self, is_settled: Callable[[DaemonState], object], timeout_s: float
    ) -> DaemonState:
        """Its state once a part has had time to start, as after a reload."""
        state = self.daemon
        assert state
        deadline_s = monotonic() + timeout_s
        while not is_settled(state) and monotonic() < deadline_s:
            sleep(LOOK_PERIOD_S)
            state = ask_daemon(self.config) or state
        return state
