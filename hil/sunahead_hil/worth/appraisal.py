"""What a camera could gain on a plant's log: the three studies, with no forecast and a perfect one.

The camera's own gain cannot be measured without pictures. It is estimated as the share of the
perfect forecast's gain that it got where there were pictures.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Self, TypeAlias

from sunahead.errors import UserError
from sunahead_hil.terminal import say
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.drops import SurveyedDay
from sunahead_hil.worth.generator_study import (
    Backup,
    Operation,
    compare_generators,
    operations_without_forecast,
)
from sunahead_hil.worth.plant_log import STEP_S, PlantLog
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.spells import Spell, logged_spell

Use: TypeAlias = Literal["generator", "battery", "ramp"]

HORIZON_S = 180
"""About how far ahead a camera sees in a moderate wind."""
CAMERA_SHARE_FILE = Path(__file__).with_name("camera_share.json")

_LONG_LOG_DAYS = 60


class Prices(NamedTuple):
    """All in one currency."""

    fuel_per_h: float
    unserved_per_kwh: float
    camera_per_year: float


@dataclass(frozen=True)
class Gain:
    """A figure of which less is better."""

    no_camera: float
    perfect: float
    camera_estimate: tuple[float, float]
    """At best and at worst."""

    @classmethod
    def estimated(cls, use: Use, no_camera: float, perfect: float) -> Self:
        perfect = min(perfect, no_camera)  # A forecast that does harm can be ignored.
        best, worst = (no_camera - share * (no_camera - perfect) for share in _camera_shares(use))
        return cls(no_camera, perfect, (best, worst))

    @property
    def camera_gains(self) -> tuple[float, float]:
        """At worst and at best."""
        return self.no_camera - self.camera_estimate[1], self.no_camera - self.camera_estimate[0]


@dataclass(frozen=True)
class Appraisal:
    log: PlantLog
    days: list[SurveyedDay]
    backup: Backup
    limit_per_min: float
    studied_h: float
    unserved: Gain
    """As a share of the load's energy, while the generator runs for `running` of the time."""
    running: float
    battery_power: Gain
    """As a share of the full power."""
    violations: Gain
    """Of the ramp limit, while `energy_lost` of the energy is given up."""
    energy_lost: float
    prices: Prices | None
    cost: Gain | None
    """Of fuel and unserved energy, over the whole log."""


def appraise(
    log: PlantLog, backup: Backup, limit_per_min: float, prices: Prices | None = None
) -> Appraisal:
    def announce(work: str) -> None:
        if len(log.days) > _LONG_LOG_DAYS:
            say(f"Studying {work} on {len(log.days)} days.")

    if prices and log.full_w is None:
        raise UserError(f"{log.name} does not tell the plant's size. Add --full-power, in kW.")
    announce("the drops")
    days = [SurveyedDay.of(day, is_power=log.quantity == "ac_power") for day in log.days]
    spells = [logged_spell(d.log.power[run], STEP_S, HORIZON_S) for d in days for run in d.free]
    if not any(spell.available.any() for spell in spells):
        raise UserError(f"{log.name} has no five minutes free of gaps and curtailment. Give more.")
    studied_h = sum(len(spell.available) for spell in spells) * STEP_S / 3600

    announce("a generator")
    warned = compare_generators(spells, backup)["perfect forecast"]
    cost = None
    if prices and log.full_w:
        load_kw = backup.load * log.full_w / 1000
        cost = _cost(spells, backup, warned.operation, prices, studied_h, load_kw)
    announce("a battery")
    *blind, led = (each.needed.power for each in compare_batteries(spells, limit_per_min).values())
    announce("a ramp limit")
    ways = compare_ramps(spells, limit_per_min)
    ramped, capped = ways["perfect forecast"], ways["fixed cap as costly as perfect forecast"]
    return Appraisal(
        log,
        days,
        backup,
        limit_per_min,
        studied_h,
        Gain.estimated("generator", warned.unserved_without_forecast, warned.operation.unserved),
        warned.operation.running,
        Gain.estimated("battery", min(blind), led),
        Gain.estimated("ramp", capped.violations, ramped.violations),
        ramped.energy_lost,
        prices,
        cost,
    )


def _cost(
    spells: Sequence[Spell],
    backup: Backup,
    perfect: Operation,
    prices: Prices,
    hours: float,
    load_kw: float,
) -> Gain:
    """Each side takes its cheapest rule.

    A camera runs the generator at least as long as a perfect forecast does, and avoids its share
    of what a rule with no camera leaves unserved in that time.
    """

    def cost(rule: Operation, avoided: float = 0.0) -> float:
        unserved_kw = (rule.unserved - avoided * max(0, rule.unserved - perfect.unserved)) * load_kw
        return hours * (rule.running * prices.fuel_per_h + unserved_kw * prices.unserved_per_kwh)

    rules = list(operations_without_forecast(spells, backup))
    blind, longer = min(map(cost, rules)), [r for r in rules if r.running >= perfect.running]
    least = min(blind, cost(perfect))
    best, worst = (
        max(least, min([blind, *(cost(rule, share) for rule in longer)]))
        for share in _camera_shares("generator")
    )
    return Gain(blind, least, (best, worst))


def _camera_shares(use: Use) -> tuple[float, float]:
    """The highest that was measured, and the lowest."""
    shares = json.loads(CAMERA_SHARE_FILE.read_text())[use].values()
    return max(shares), min(shares)
