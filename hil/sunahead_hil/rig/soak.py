"""A long run with random faults and many clients, to find torn reads, stale values and leaks."""

import random
import signal
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import get_args

from sunahead_hil.rig.checks import Check, Verdict, checks_of
from sunahead_hil.rig.footage import simulated_footage
from sunahead_hil.rig.player import Outcome, Player
from sunahead_hil.rig.reply_checker import ReplyChecker, polling
from sunahead_hil.rig.scenario import Fault, Step
from sunahead_hil.rig.setups import local_setup

CLIENTS = 20
_POLL_EVERY_S = 0.1
_FOOTAGE_FRAMES = 900
_FOOTAGE_SIZE = (160, 120)
_WARM_UP_FRAMES = 10_000
"""Or half of a shorter run."""
_GROWTH_MB = 5
_UNUSABLE_PERCENT = 50
_RELOAD_CHANCE = 0.05
_LONG_FAULT_S = 1.0
"""Longer than the daemon's timeout, and than the checker's allowance for transit."""
_RECOVERY_FRAMES = 1000
_FAULTS = tuple(fault for fault in get_args(Fault) if fault != "loop")
"""At this rate the daemon passes over some pictures, which a loop would bring as new ones."""
_USABLE = ("ok", "degraded")


@dataclass(frozen=True)
class _ProcessUsage:
    """What the daemon's process holds at one moment."""

    processed: int
    resident_mb: float
    files: int
    threads: int


def run_soak(frames: int, rate_hz: float, seed: int, progress: Callable[[int], None]) -> Verdict:
    """Ends when the daemon has processed `frames`, or fails to recover from a fault."""
    footage = simulated_footage(min(_FOOTAGE_FRAMES, frames), _FOOTAGE_SIZE, seed)
    list(footage.pictures())
    speed, rng = footage.interval_s * rate_hz, random.Random(seed)
    checker = ReplyChecker(1 / rate_hz)
    usage: list[_ProcessUsage] = []
    outcomes: list[Outcome] = []
    with TemporaryDirectory(prefix="sunahead-soak-") as folder:
        sections = {
            # A generous budget, because a daemon that sheds DMD would not be soaking it.
            "daemon": {"budget_s": 2 / rate_hz, "state_dir": folder},
            "recorder": {"folder": f"{folder}/recording", "quota_mb": 5},
        }
        with (
            local_setup(footage.interval_s, speed, sections) as setup,
            polling(setup.connect, checker, clients=CLIENTS, every_s=_POLL_EVERY_S),
        ):
            assert setup.daemon is not None
            process = setup.daemon.process

            def tick() -> None:
                setup.check_alive()
                if checker.processed >= len(usage) * frames / 200:
                    usage.append(_usage_of(process.pid, checker.processed))
                    progress(checker.processed)

            player = Player(footage, speed, setup.stream, checker, tick)
            for step in _random_steps(rng, rate_hz, longest=min(400, frames // 4)):
                if step.fault and rng.random() < _RELOAD_CHANCE:
                    process.send_signal(signal.SIGHUP)
                outcomes.append(player.play(step))
                if checker.processed >= frames or not outcomes[-1].passed:
                    break
    checks = [
        Check("faults injected", len(outcomes) // 2),
        *checks_of(checker, keep_up=False),
        # A machine too slow for the rate is always stale, which would prove nothing.
        Check("polls with no forecast, %", _unusable_percent(checker), _UNUSABLE_PERCENT),
        *_growth(usage, frames),
    ]
    failed = [outcome for outcome in outcomes if not outcome.passed]
    return Verdict(
        "soak", checks, dict(checker.statuses), failed, {"process": list(map(asdict, usage))}
    )


def _random_steps(rng: random.Random, rate_hz: float, longest: int) -> Iterator[Step]:
    while True:
        good = rng.randint(longest // 4, longest)
        yield Step.model_validate({"frames": good, "within": _RECOVERY_FRAMES, "expect": _USABLE})
        fault = rng.choice(_FAULTS)
        if rng.random() < 0.3:
            frames = round(_LONG_FAULT_S * rate_hz) + 15
            expect = ("stale", "night")
            step = {"frames": frames, "within": _RECOVERY_FRAMES, "expect": expect}
        else:
            step = {"frames": rng.randint(1, 12), "every": rng.randint(1, 3)}
        yield Step.model_validate({"fault": fault, **step})


def _unusable_percent(checker: ReplyChecker) -> float:
    usable = sum(checker.statuses[label] for label in _USABLE)
    return 100 - 100 * usable / max(1, checker.statuses.total())


def _usage_of(pid: int, processed: int) -> _ProcessUsage:
    process = Path(f"/proc/{pid}")
    status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
    resident_mb = int(status["VmRSS"].split()[0]) * 1024 / 1e6
    files = sum(1 for _ in (process / "fd").iterdir())
    return _ProcessUsage(processed, resident_mb, files, int(status["Threads"]))


def _growth(usage: list[_ProcessUsage], frames: int) -> list[Check]:
    """Medians of ten samples at each end, since a connection may be half open in any one."""
    warm = [each for each in usage if each.processed >= min(_WARM_UP_FRAMES, frames / 2)] or usage

    def growth(measure: Callable[[_ProcessUsage], float]) -> float:
        return median(map(measure, warm[-10:])) - median(map(measure, warm[:10]))

    return [
        Check("resident memory, peak, MB", max(each.resident_mb for each in usage)),
        Check("memory growth after warm-up, MB", growth(lambda h: h.resident_mb), _GROWTH_MB),
        Check("growth in open files", growth(lambda h: h.files), 2),
        Check("growth in threads", growth(lambda h: h.threads), 1),
    ]
