"""`sunahead-hil replay` and `sunahead-hil soak`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from sunahead.commands import offline
from sunahead.commands.read import split_address
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead_hil.commands import options
from sunahead_hil.excerpt import assumed_interval_s
from sunahead_hil.rig.checks import Verdict
from sunahead_hil.rig.footage import Footage, recorded_footage, simulated_footage
from sunahead_hil.rig.scenario import Scenario, Step, find_scenarios
from sunahead_hil.rig.scenario_run import run_scenario
from sunahead_hil.rig.setups import Setup, local_setup, remote_setup
from sunahead_hil.rig.soak import run_soak
from sunahead_hil.terminal import check_outputs, say, show, write_json
from sunahead_hil.trial import Logger, Timing, open_trial

_LOCAL_RATE_HZ = 5
_PASSED_ON = {"sky", "forecast", "site", "plant"}

ReportFile = Annotated[Path, typer.Option(help="Where to write the report, as JSON.")]


def replay(
    source: Annotated[
        Path | None, typer.Argument(help="A video or a folder; a simulated sky if left out.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(help="Inject faults: a file, a built-in name, or all.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="Times real time. The default is 5 frames a second, or 1 on a target."),
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Test the daemon on this board.")
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port that serves the target its pictures.")
    ] = 8090,
    report: ReportFile = Path("replay-report.json"),
    config: options.ConfigFile = None,
    reference: options.ReferenceFile = None,
    begin: offline.FromOption = None,
    end: offline.ToOption = None,
    interval: offline.IntervalOption = None,
    start: offline.StartOption = None,
    zone: offline.ZoneOption = None,
    reference_zone: options.ReferenceZone = None,
    column: options.ColumnName = None,
    dates: options.Dates = None,
) -> None:
    """Play a recording to a real daemon as its camera, and judge it by its registers alone."""
    use_one_thread()
    if target and config:
        raise UserError("A target runs on its own config. Leave out --config.")
    if speed is not None and not 0 < speed <= 10_000:
        raise UserError(f"--speed must be more than 0 and at most 10000, not {speed:g}.")
    named_scenario = Path(scenario) if scenario else None
    check_outputs([report], [source, config, reference, named_scenario])
    scenarios = find_scenarios(scenario) if scenario else {}
    timing = Timing(interval, start, zone, begin, end)
    logger = Logger(reference, column, dates, reference_zone)
    footage, settings = _footage(source, config, timing, logger)
    plain = Scenario(version=1, keep_up=True, steps=(Step(frames=footage.length),))
    speed = speed or (1.0 if target else _LOCAL_RATE_HZ * footage.interval_s)
    sections = settings.model_dump(mode="json", include=_PASSED_ON, exclude_defaults=True)

    verdicts = []
    with _setups(footage, speed, sections, target, port) as fresh_setup:
        for name, each in (scenarios or {"replay": plain}).items():
            say(f"{name}: {each.about or f'{footage.length} frames of {footage.name}.'}")
            total, sent = sum(step.frames for step in each.steps), count(1)
            with fresh_setup() as setup, _progress(name, total) as done:
                tick = partial(lambda sent: done(next(sent)), sent)
                verdicts.append(run_scenario(name, each, footage, speed, setup, tick))
    conclude(verdicts, report, {"recording": footage.name, "speed": speed, "target": target})


def soak(
    frames: Annotated[int, typer.Option(min=100, help="For the daemon to process.")] = 100_000,
    rate: Annotated[int, typer.Option(min=1, max=500, help="Frames a second.")] = 50,
    seed: Annotated[int, typer.Option(min=0, help="Picks the sky and the faults.")] = 0,
    report: ReportFile = Path("soak-report.json"),
) -> None:
    """Run a daemon through random faults with 20 clients polling, and watch its memory."""
    use_one_thread()
    if not Path("/proc/self/status").exists():
        raise UserError("The soak reads the daemon's memory from /proc. Run it on Linux.")
    check_outputs([report], [])
    say(f"Soaking for {frames} frames, which takes {frames / rate / 60:.0f} minutes or more.")
    with _progress("soak", frames) as done:
        verdict = run_soak(frames, rate, seed, done)
    conclude([verdict], report, {"frames": frames, "rate_hz": rate, "seed": seed})


def _footage(
    source: Path | None, config: Path | None, timing: Timing, logger: Logger
) -> tuple[Footage, Config]:
    if source is None:
        if config or timing != Timing() or logger != Logger():
            raise UserError("--config, --reference and the options about times need a recording.")
        return simulated_footage(300, (320, 240)), Config()
    if timing.interval_s is None:
        timing = replace(timing, interval_s=assumed_interval_s(source))
    trial = open_trial(source, config, timing, logger)
    return recorded_footage(trial), trial.config


@contextmanager
def _setups(
    footage: Footage, speed: float, sections: dict[str, object], target: str | None, port: int
) -> Iterator[Callable[[], AbstractContextManager[Setup]]]:
    """Each scenario gets a new local daemon. A target is connected once, and serves them all."""
    if target is None:
        yield lambda: local_setup(footage.interval_s, speed, sections)
    else:
        with remote_setup(split_address(target), port, footage.interval_s, speed) as setup:
            yield lambda: nullcontext(setup)


@contextmanager
def _progress(name: str, total: int) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(name, total=total)
        yield lambda done: bar.update(task, completed=done)


def conclude(verdicts: list[Verdict], report: Path, about: dict[str, object]) -> None:
    for verdict in verdicts:
        for table in verdict.tables():
            show(table)
    failed = [verdict.name for verdict in verdicts if not verdict.passed]
    runs = [verdict.as_json() for verdict in verdicts]
    write_json(report, {**about, "passed": not failed, "runs": runs})
    print(f"\nFAILED: {', '.join(failed)}" if failed else "\nPassed.")
    if failed:
        raise typer.Exit(1)
