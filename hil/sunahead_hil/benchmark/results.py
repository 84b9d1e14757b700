"""The benchmark's figures as tables, and against their targets."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from sunahead_hil.benchmark.frames import Cost, FrameCosts
from sunahead_hil.benchmark.scaling import Scaling
from sunahead_hil.benchmark.under_load import CLIENTS, PERIOD_S, Load, StartUp, Throttled
from sunahead_hil.terminal import Figures, number

BUDGET_MS = 1000 * PERIOD_S / 2

_MOST_FLOWS = 1.2
_SIZE_BOUND_STAGES = ("decode", "resize")
_NOISE = 1.15
"""Two timings of the same work can differ by this much."""


@dataclass(frozen=True)
class Target:
    name: str
    measured: float
    relation: Literal["<=", ">="]
    limit: float

    @property
    def met(self) -> bool:
        return bool(
            {"<=": operator.le, ">=": operator.ge}[self.relation](self.measured, self.limit)
        )


@dataclass(frozen=True)
class Results:
    frame: FrameCosts
    """Of the clip that was given, or else the simulated plain lens, with the default config."""
    metered: dict[str, FrameCosts] = field(default_factory=dict)
    """By lens: of a simulated sky, with a site, a plant and a meter."""
    start_up: StartUp | None = None
    pysteps_ms: dict[str, float] = field(default_factory=dict)
    dmd_ms: dict[str, dict[str, float]] = field(default_factory=dict)
    scaling: Scaling | None = None
    load: Load | None = None
    throttled: Throttled | None = None

    @property
    def p99_ms(self) -> float:
        """Of the costliest case."""
        return max(costs.whole.p99_ms for costs in (self.frame, *self.metered.values()))

    @property
    def holds_budget(self) -> bool:
        return self.p99_ms <= BUDGET_MS


def targets(results: Results) -> Iterator[Target]:
    frame = results.frame
    yield Target("Mean frame, in Farnebäck flows", frame.mean_flows, "<=", _MOST_FLOWS)
    p99_flows = frame.whole.p99_ms / frame.farneback_ms
    yield Target("p99 frame, in Farnebäck flows", p99_flows, "<=", 2 * _MOST_FLOWS)
    for lens, costs in results.metered.items():
        yield Target(
            f"Mean frame with a meter, {lens}, in flows", costs.mean_flows, "<=", _MOST_FLOWS
        )
    if peer_ms := results.pysteps_ms.get("extrapolation"):
        yield Target(
            "Times faster than pysteps' extrapolation", peer_ms / frame.whole.mean_ms, ">=", 50
        )
    for shape, times_ms in results.dmd_ms.items():
        faster = times_ms["PyDMD"] / times_ms["sunahead"]
        yield Target(f"Times faster than PyDMD at {shape}", faster, ">=", 10)
    if scaling := results.scaling:
        growth = _after_resize(scaling.many_pixels) / _after_resize(scaling.few_pixels)
        yield Target("10 times the pixels: cost after the resize, times", growth, "<=", _NOISE)
        few, many = scaling.cloud_counts
        growth = scaling.many_clouds.mean_flows / scaling.few_clouds.mean_flows
        yield Target(f"{many:.0f} clouds against {few:.0f}: cost, times", growth, "<=", 2)
        yield Target(
            "10 times the length: more memory, MB", scaling.long.peak_mb - frame.peak_mb, "<=", 5
        )
    if load := results.load:
        yield Target("Daemon's peak memory, MB", load.peak_mb, "<=", 150)
        yield Target("With a site and the page, MB", load.peak_with_site_and_page_mb, "<=", 195)
        yield Target(f"Modbus reply at p99, {CLIENTS} clients, ms", load.reply.p99_ms, "<=", 20)
    if slow := results.throttled:
        name = f"Frames missed of {slow.frames}, on {slow.share_of_core:.0%} of a core"
        yield Target(name, slow.missed, "<=", 0)


def tables(results: Results) -> Iterator[Figures]:
    frame = results.frame
    yield _stage_table("Milliseconds a frame on one thread", frame)
    for lens, costs in results.metered.items():
        yield _stage_table(f"A simulated {lens} with a site, a plant and a meter", costs)
    if start_up := results.start_up:
        rows = [
            ["without a site", f"{start_up.first_forecast_s:.1f}"],
            ["with a site", f"{start_up.first_forecast_with_site_s:.1f}"],
        ]
        yield Figures("From the start to the first forecast", ["", "s"], rows)
    peers = {"Farnebäck flow, 320x240": frame.farneback_ms}
    peers |= {f"pysteps, Lucas-Kanade and {name}": ms for name, ms in results.pysteps_ms.items()}
    for shape, times_ms in results.dmd_ms.items():
        peers |= {f"{name}, DMD at {shape}": ms for name, ms in times_ms.items()}
    rows = [[name, f"{ms:.2f}"] for name, ms in peers.items()]
    missing = [
        name for name, ms in (("pysteps", results.pysteps_ms), ("pydmd", results.dmd_ms)) if not ms
    ]
    yield Figures("Peers", ["", "ms"], rows, f"Not timed: {', '.join(missing)}." if missing else "")
    if scaling := results.scaling:
        few, many = scaling.few_pixels.stages, scaling.many_pixels.stages
        rows = [
            [name, *(f"{run[name].median_ms:.2f}" for run in (few, many))]
            for name in few
            if name in many
        ]
        yield Figures("Median milliseconds by picture size", ["", "as given", "10 times"], rows)
    yield target_table("Targets", targets(results))


def target_table(title: str, judged: Iterable[Target]) -> Figures:
    words = {True: "met", False: "MISSED"}
    rows = [
        [t.name, number(t.measured, ".4g"), f"{t.relation} {t.limit:g}", words[t.met]]
        for t in judged
    ]
    return Figures(title, ["", "measured", "target", ""], rows)


def verdict(results: Results) -> str:
    p99_ms = results.p99_ms
    holds = "holds" if results.holds_budget else "does not hold"
    cure = "" if results.holds_budget else f" Set camera.interval_s to {p99_ms / 500 + 0.5:.0f}."
    return (
        f"This machine {holds} the budget: a frame takes {p99_ms:.0f} ms at p99, "
        f"of the {BUDGET_MS:.0f} ms allowed at a frame every {PERIOD_S:.0f} s.{cure}"
    )


def _stage_table(title: str, frame: FrameCosts) -> Figures:
    costs = frame.stages | {"whole frame": frame.whole}
    return Figures(
        f"{title}, over {frame.frames} frames",
        ["", "median", "mean", "p99"],
        [_cost_row(name, cost) for name, cost in costs.items()],
        f"A flow took {frame.farneback_ms:.1f} ms. Peak memory {number(frame.peak_mb, '.0f')} MB.",
    )


def _cost_row(name: str, cost: Cost) -> list[str]:
    return [name, *(f"{ms:.2f}" for ms in (cost.median_ms, cost.mean_ms, cost.p99_ms))]


def _after_resize(costs: FrameCosts) -> float:
    stages = costs.stages.items()
    return sum(cost.median_ms for name, cost in stages if name not in _SIZE_BOUND_STAGES)
