"""An appraisal in words and figures. The terminal and the page both show these."""

import calendar
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sunahead.history.verdict import time_in_words, watts_in_words
from sunahead.units import DAY_S
from sunahead_hil.terminal import Figures
from sunahead_hil.worth.appraisal import HORIZON_S, Appraisal, Gain
from sunahead_hil.worth.drops import DROP_WITHIN_S, SMALLEST_DROP
from sunahead_hil.worth.plant_log import GOOD_INTERVAL_S, STEP_S

ESTIMATE_NOTE = (
    f"The perfect forecast sees {HORIZON_S // 60} minutes ahead, as a camera does. The camera's "
    "figure is an estimate: it takes the share of the perfect forecast's gain that sunahead got "
    "in a few hours at other plants. Expect less rather than more. One deep drop that it misses "
    "needs the whole battery."
)

_FEWEST_DROPS_A_DAY = 1.0
_SMALLEST_GAINS = {"unserved": 0.0005, "battery_power": 0.03}
"""As shares of the load's energy, and of the full power."""
_DEPTH_EDGES = (SMALLEST_DROP, 0.3, 0.4, 0.5, 0.6, 0.7, math.inf)
_FALL_EDGES_S = (0, 15, 30, 60, 120, math.inf)
_MOST_DAYS_LISTED = 31


class UseCase(NamedTuple):
    title: str
    measure: str
    gain: Gain
    write: Callable[[float], str]

    def cells(self) -> list[str]:
        """With no camera, with one, and with a perfect forecast."""
        estimate = " to ".join(dict.fromkeys(map(self.write, self.gain.camera_estimate)))
        return [self.write(self.gain.no_camera), estimate, self.write(self.gain.perfect)]


class LogReport:
    def __init__(self, appraisal: Appraisal) -> None:
        self.appraisal = appraisal
        self.log, self.days = appraisal.log, appraisal.days
        self.drops = [drop for day in self.days for drop in day.drops]

    @cached_property
    def could_pay(self) -> bool:
        appraisal = self.appraisal
        if appraisal.prices:
            return self._yearly_savings()[1] > appraisal.prices.camera_per_year
        return len(self.drops) >= _FEWEST_DROPS_A_DAY * len(self.days) and bool(self._helped())

    def verdict(self) -> str:
        return "A camera could pay here." if self.could_pay else "A camera would not pay here."

    def reason(self) -> str:
        if prices := self.appraisal.prices:
            savings = " to ".join(dict.fromkeys(map(_money, self._yearly_savings())))
            return (
                f"If the whole year were like this log, it would save the generator an estimated "
                f"{savings} a year, against a --camera-cost of {_money(prices.camera_per_year)}. "
                "The battery and the ramp limit are not priced."
            )
        if not self.drops:
            return "No cloud made the power drop suddenly, so there is nothing to warn of."
        if len(self.drops) < _FEWEST_DROPS_A_DAY * len(self.days):
            return "Clouds made the power drop suddenly less than once a day."
        if not self.could_pay:
            return "The drops are so mild that a rule with no camera does about as well."
        return (
            f"It would help a plant with {' or '.join(self._helped())}. To see a generator's "
            "gain in money, give --fuel-price and --unserved-price."
        )

    def source(self) -> str:
        log = self.log
        what = " + ".join(log.headings)
        size = f" Shares are of a full power of {watts_in_words(log.full_w)}." if log.full_w else ""
        if log.quantity != "ac_power":
            size = (
                f" It measures {log.quantity.upper()}, so the plant is taken to follow the light "
                f"at once. A large plant smooths the drops.{size}"
            )
        return (
            f"{log.name} gives {what} every {log.interval_s:.3g} s. Hours are in {log.clock}."
            f"{size or ' It states no unit, so shares are of its own peak.'}"
        )

    def drop_summary(self) -> str:
        rule = f"{SMALLEST_DROP:.0%} of the full power within {DROP_WITHIN_S // 60} minutes"
        if not self.drops:
            return f"Clouds never took {rule}."
        _, depths, falls_s = np.transpose(self.drops)
        cloudy = sum(bool(day.drops) for day in self.days)
        return (
            f"Clouds took at least {rule} {_count(len(self.drops), 'time')}, on {cloudy} of "
            f"{_count(len(self.days), 'day')}. A typical drop took {np.median(depths):.0%} in "
            f"{np.median(falls_s):.0f} s, and the deepest took {depths.max():.0%}."
        )

    def not_clouds(self) -> dict[str, float]:
        days = self.days
        return {
            "dips": sum(len(day.log.dips_s) for day in days),
            "gap_s": STEP_S * sum(int(day.is_gap.sum()) for day in days),
            "curtailed_s": STEP_S * sum(int(day.is_curtailed.sum()) for day in days),
            "clipped_s": STEP_S * sum(int(day.is_clipped.sum()) for day in days),
        }

    def not_cloud_table(self) -> Figures:
        dips, *seconds = self.not_clouds().values()
        gaps, curtailed, clipped = (time_in_words(each) if each else "none" for each in seconds)
        rows = [
            ["Dips of one sample", f"{dips:,}" if dips else "none", "bridged"],
            ["Gaps by day", gaps, "left out"],
            ["Curtailed or off", curtailed, "left out"],
            ["Clipping", clipped, "kept"],
        ]
        rows = rows if self.log.quantity == "ac_power" else rows[:2]
        return Figures("Not counted as clouds", ["", "found", "in the studies"], rows)

    def doubts(self) -> Iterator[str]:
        """How thin the evidence is."""
        days, months = self.days, Counter(day.log.date.month for day in self.days)
        covered = ", ".join(f"{calendar.month_name[m]} ({n})" for m, n in sorted(months.items()))
        missing = 12 - len(months)
        yield (
            f"The log has {_count(len(days), 'day')}, from {days[0].log.date} to "
            f"{days[-1].log.date}: {covered}."
            + f" It says nothing about the other {_count(missing, 'month')}."
            * bool(missing)
        )
        counts = np.cumsum(sorted((len(day.drops) for day in days), reverse=True))
        if self.drops and len(days) > 1:
            busiest = int(np.argmax(counts > len(self.drops) / 2)) + 1
            is_few = busiest <= max(3, len(days) / 10)
            yield (
                f"Over half of the drops came on {_count(busiest, 'day')}."
                + " So a few days decide the answer, and another log may differ a lot." * is_few
            )
        if self.log.interval_s > 1.1 * GOOD_INTERVAL_S:
            yield (
                f"Readings {self.log.interval_s:.0f} s apart miss short shadows, and make drops "
                f"look slower than they are. One every {GOOD_INTERVAL_S} s or faster tells more."
            )

    def use_cases(self) -> list[UseCase]:
        appraisal, backup = self.appraisal, self.appraisal.backup
        ramp = f"a ramp limit of {100 * appraisal.limit_per_min:g}% a minute"
        cases = [
            UseCase(
                f"A generator that starts in {backup.start_up_s} s",
                f"Energy left unserved, of a load of {100 * backup.load:g}% of the full power. "
                f"It runs for {appraisal.running:.0%} of the daylight",
                appraisal.unserved,
                "{:.2%}".format,
            ),
            UseCase(
                f"A battery for {ramp}",
                "The power that it needs for the worst moment, as a share of the full power",
                appraisal.battery_power,
                "{:.0%}".format,
            ),
            UseCase(
                f"No battery, and {ramp}",
                f"Minutes over the limit, with {appraisal.energy_lost:.1%} of the energy given up",
                appraisal.violations,
                "{:,.0f}".format,
            ),
        ]
        if appraisal.cost:
            measure = "Fuel and unserved energy in the daylight of this log, by the cheapest rule"
            cases.insert(1, UseCase("The generator in money", measure, appraisal.cost, _money))
        return cases

    def by_hour(self) -> dict[int, int]:
        """From dawn to dusk, which on a clock of another zone may span midnight."""
        first_s, last_s = math.inf, -math.inf
        for day in self.days:
            start_s = day.log.start_s - calendar.timegm(day.log.date.timetuple())
            first_s = min(first_s, start_s)
            last_s = max(last_s, start_s + STEP_S * (len(day.log.power) - 1))
        counts = Counter(int(drop.clock_s % DAY_S // 3600) for drop in self.drops)
        hours = range(int(first_s // 3600), int(last_s // 3600) + 1)
        return {hour % 24: counts[hour % 24] for hour in hours}

    def by_depth(self) -> dict[str, int]:
        counts = np.histogram([drop.depth for drop in self.drops], _DEPTH_EDGES)[0]
        return dict(zip(_ranges(_DEPTH_EDGES, 100, "%"), counts.tolist(), strict=True))

    def by_fall_time(self) -> dict[str, int]:
        counts = np.histogram([drop.fall_s - 1 for drop in self.drops], _FALL_EDGES_S)[0]
        return dict(zip(_ranges(_FALL_EDGES_S, 1, " s"), counts.tolist(), strict=True))

    def drop_tables(self) -> Iterator[Figures]:
        """For the terminal, which lists months in place of many days."""
        period = "day" if len(self.days) <= _MOST_DAYS_LISTED else "month"
        by_period = Counter[str]()
        for day in self.days:
            by_period[day.log.date.isoformat()[: 10 if period == "day" else 7]] += len(day.drops)
        for title, counts in {
            period: by_period,
            "hour": {f"{hour:02d}:00": count for hour, count in self.by_hour().items() if count},
            "depth": self.by_depth(),
            "time of fall": self.by_fall_time(),
        }.items():
            rows = [[name, f"{count:,}"] for name, count in counts.items()]
            yield Figures(f"Drops by {title}", ["", "drops"], rows)

    def as_json(self) -> dict[str, Any]:
        appraisal = self.appraisal
        gains = {
            name: getattr(appraisal, name) for name in (*_SMALLEST_GAINS, "violations", "cost")
        }
        return {
            "verdict": f"{self.verdict()} {self.reason()}",
            "could_pay": self.could_pay,
            "columns": self.log.headings,
            "interval_s": self.log.interval_s,
            "full_w": self.log.full_w,
            "minutes": 60 * appraisal.studied_h,
            "drops": len(self.drops),
            "drops_by_day": {str(day.log.date): len(day.drops) for day in self.days},
            "drops_by_hour": self.by_hour(),
            "drops_by_depth": self.by_depth(),
            "drops_by_fall_time": self.by_fall_time(),
            "not_clouds": self.not_clouds(),
            "horizon_s": HORIZON_S,
            "ramp_limit_per_min": appraisal.limit_per_min,
            "backup": asdict(appraisal.backup),
            "gains": {name: gain and asdict(gain) for name, gain in gains.items()},
            "doubts": list(self.doubts()),
        }

    def _helped(self) -> list[str]:
        uses = {"unserved": "a generator", "battery_power": "a battery that holds a ramp limit"}
        gains = {name: getattr(self.appraisal, name).camera_gains[1] for name in uses}
        return [words for name, words in uses.items() if gains[name] >= _SMALLEST_GAINS[name]]

    def _yearly_savings(self) -> list[float]:
        assert self.appraisal.cost
        return [saving * 365 / len(self.days) for saving in self.appraisal.cost.camera_gains]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _money(amount: float) -> str:
    return f"{amount:,.{0 if amount >= 100 or amount == round(amount) else 2}f}"


def _ranges(edges: tuple[float, ...], scale: float, unit: str) -> list[str]:
    *numbers, _ = (f"{scale * edge:g}" for edge in edges)
    closed = (f"{low}–{high}{unit}" for low, high in pairwise(numbers))
    return [*closed, f"over {numbers[-1]}{unit}"]
