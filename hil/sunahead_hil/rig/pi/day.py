"""Takes the unmodified daemon through a day on a simulated Pi, and judges it by its registers."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from sunahead.outputs.client import Poller
from sunahead.outputs.registers import Values
from sunahead.report import SHADE_CSI
from sunahead.status import Flag, Status
from sunahead_hil.daemon_process import RunningDaemon, daemon_with
from sunahead_hil.rig.checks import Check, Verdict
from sunahead_hil.rig.pi.conditions import INTERVAL_S, SPEED, Conditions
from sunahead_hil.rig.player import Outcome

_NIGHT_STOPS = -16
"""Below a sunny day."""
_TWILIGHT_FRAMES = 240
"""Forty minutes of sky, about as long as a twilight in the tropics."""
_PATIENCE_S = 60.0
_POLL_EVERY_S = 0.05
_SPARE_FILES = 8
"""A frame or a poll in progress holds a few files open."""


class Day:
    """Each step changes the conditions, and waits for the registers to follow."""

    def __init__(self, daemon: RunningDaemon, poller: Poller, conditions: Path) -> None:
        self._daemon, self._poller, self._conditions = daemon, poller, conditions
        self._outcomes: list[Outcome] = []
        self._statuses: Counter[str] = Counter()
        self._polls_with_exposure_ignored = 0
        self._reloads = self._reloads_lost = self._files_gained = 0

    def dawn(self) -> None:
        self._expect("night", "night", lambda values: values.status is Status.NIGHT)
        self._fade(_NIGHT_STOPS, 0)
        self._expect("dawn", "a forecast", _has_forecast)

    def clouds(self) -> None:
        self._expect("sun", "sun now", _is_sunny)
        self._expect("a cloud", "shade now", _is_shaded)
        self._expect("its end", "sun now", _is_sunny)

    def reloads(self, count: int) -> None:
        """Each changes a setting of the camera, so that it is closed and opened again."""
        self._await_frames(2)
        files_before = self._open_files()
        for done in range(count):
            if not self._reload():
                self._reloads_lost += count - done
                break
        self._files_gained += self._open_files() - files_before
        self._expect(f"{count} reloads", "a forecast", _has_forecast)

    def unplugging(self) -> None:
        Conditions(plugged_in=False).write(self._conditions)
        self._expect("unplugged", "stale", lambda values: values.status is Status.STALE)
        self._expect("its cause", "in the log", lambda _: self._logged("No camera is") > 0)
        Conditions().write(self._conditions)
        self._expect("plugged in", "a forecast", _has_forecast)

    def dusk(self) -> None:
        self._fade(0, _NIGHT_STOPS)
        self._expect("dusk", "night", lambda values: values.status is Status.NIGHT)

    def verdict(self) -> Verdict:
        checks = [
            Check("reloads", self._reloads),
            Check("reloads that lost the camera", self._reloads_lost, 0),
            Check("open files gained by reloads", self._files_gained, _SPARE_FILES),
            Check("pictures skipped as bad", self._poll().bad_frames, 0),
            Check("polls with exposure_ignored", self._polls_with_exposure_ignored, 0),
        ]
        return Verdict("pi-camera", checks, dict(self._statuses), self._outcomes)

    def _reload(self) -> bool:
        """True if pictures come afterwards."""
        self._reloads += 1
        config = yaml.safe_load(self._daemon.config.read_text())
        config["camera"]["timeout_s"] += 0.001
        self._daemon.config.write_text(yaml.safe_dump(config))
        self._daemon.process.send_signal(signal.SIGHUP)
        reloaded = self._await(lambda _: self._logged("Reloaded") >= self._reloads)
        return reloaded and self._await_frames(1)

    def _fade(self, from_stops: float, to_stops: float) -> None:
        for step in range(1, _TWILIGHT_FRAMES + 1):
            stops = from_stops + (to_stops - from_stops) * step / _TWILIGHT_FRAMES
            Conditions(daylight=2**stops).write(self._conditions)
            time.sleep(INTERVAL_S / SPEED)
            self._poll()

    def _expect(self, step: str, expected: str, is_met: Callable[[Values], bool]) -> None:
        first = self._poll()
        passed = self._await(is_met)
        last = self._poll()
        frames = last.sequence - first.sequence
        self._outcomes.append(Outcome(step, frames, expected, last.status.label, passed))

    def _await_frames(self, count: int) -> bool:
        first = self._poll().sequence
        return self._await(lambda values: values.sequence >= first + count)

    def _await(self, is_met: Callable[[Values], bool]) -> bool:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not is_met(self._poll()):
            if time.monotonic() > deadline_s:
                return False
            time.sleep(_POLL_EVERY_S)
        return True

    def _poll(self) -> Values:
        self._daemon.check_alive()
        values = self._poller.poll(bands=False)
        self._statuses[values.status.label] += 1
        self._polls_with_exposure_ignored += Flag.EXPOSURE_IGNORED in values.flags
        return values

    def _logged(self, words: str) -> int:
        return self._daemon.log.read_text(errors="replace").count(words)

    def _open_files(self) -> int:
        return len(list(Path(f"/proc/{self._daemon.process.pid}/fd").iterdir()))


@contextmanager
def day_on_a_pi(*, begins_at_night: bool = True) -> Iterator[Day]:
    camera = {"source": "picamera2", "interval_s": INTERVAL_S, "speed": SPEED, "timeout_s": 2.0}
    with TemporaryDirectory(prefix="sunahead-") as folder:
        conditions = Path(folder, "conditions.json")
        Conditions(daylight=2**_NIGHT_STOPS if begins_at_night else 1).write(conditions)
        program = ("sunahead_hil.rig.pi", str(conditions))
        with daemon_with({"camera": camera}, program) as daemon, daemon.poller() as poller:
            yield Day(daemon, poller, conditions)


def _has_forecast(values: Values) -> bool:
    return values.status.usable


def _is_sunny(values: Values) -> bool:
    return values.csi_now is not None and values.csi_now >= SHADE_CSI


def _is_shaded(values: Values) -> bool:
    return values.csi_now is not None and values.csi_now < SHADE_CSI
