"""The example controller, and the studies of a ramp limit, a battery and a generator."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from sunahead.errors import UserError
from sunahead.report import LEADS_S
from sunahead_hil.cli import build_app
from sunahead_hil.controller import next_limit
from sunahead_hil.scoring import Trace, Truth
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.scoring.watts import ServedWatts
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.camera_share import camera_shares
from sunahead_hil.worth.generator_study import RUN_ON_S, Backup, compare_generators
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.spells import power_spells, sunlight_spells

SECONDS = np.arange(0.0, 3000)
ISSUED_S = np.arange(0.0, 2300, 2)
TRUTH = Truth.of(SECONDS, (SECONDS < 1000) | (SECONDS >= 1200))


def shadows(issued_s, truth=TRUTH):
    """The expected CSI is blind, and p10 is perfect."""
    p10 = truth.at(issued_s[:, None] + LEADS_S)
    blend = Forecasts(np.ones_like(p10), p10, p10, p10, p10[:, 0] > 1)
    return sunlight_spells(Trace(issued_s, Counter(), {"blend": blend}, {}, 120), truth)


def test_the_limit_falls_only_once_a_dip_is_near_enough_to_need_it():
    assert next_limit(5000, 60, np.where(LEADS_S >= 600, 1000, 5000), 500) == 5000
    assert next_limit(5000, 60, np.where(LEADS_S >= 120, 1000, 5000), 500) == pytest.approx(4550)
    assert next_limit(1000, 60, None, 500) == pytest.approx(1450)


def test_one_deep_shadow_is_two_violations_and_only_a_forecast_avoids_the_drop():
    result = compare_ramps(shadows(ISSUED_S))
    assert vars(result["no control"]) == pytest.approx(
        {"violations": 2, "excess": 1.4, "energy_lost": 0}
    )
    assert result["no forecast"].violations == result["expected CSI"].violations == 1
    assert result["cautious CSI (p10)"].violations == result["perfect forecast"].violations == 0
    one_ramp = 0.8 * (0.8 / 0.09 * 60) / 2 / (2298 - 160)
    assert result["no forecast"].energy_lost == pytest.approx(one_ramp, rel=0.02)
    assert result["perfect forecast"].energy_lost == pytest.approx(2 * one_ramp, rel=0.02)
    cap = result["fixed cap as costly as cautious CSI (p10)"]
    assert cap.energy_lost == pytest.approx(result["cautious CSI (p10)"].energy_lost, abs=1e-4)
    assert cap.violations == 1


def test_a_stale_forecast_is_not_used():
    issued_s = np.r_[0:600:2, 1100:2300:2].astype(float)
    assert compare_ramps(shadows(issued_s))["cautious CSI (p10)"].excess == pytest.approx(
        0.7, abs=0.01
    )


def test_a_faster_ramp_gives_up_less_energy():
    slow, fast = (
        compare_ramps(shadows(ISSUED_S), limit)["perfect forecast"] for limit in (0.1, 0.4)
    )
    assert slow.violations == fast.violations == 0
    assert fast.energy_lost == pytest.approx(slow.energy_lost / 4, rel=0.15)


@pytest.mark.parametrize("start_up_s", [0, 60, 100])
def test_a_generator_is_late_by_its_start_up_time_unless_warned(start_up_s):
    rules = compare_generators(shadows(ISSUED_S), Backup(0.6, start_up_s))
    seconds = 2298

    def figures(name):
        """Seconds of running, starts, and seconds for which 0.4 of a load of 0.6 was unserved."""
        operation = rules[name].operation
        totals = (operation.running * seconds, operation.starts, operation.unserved * seconds * 1.5)
        return pytest.approx(totals)

    assert figures("no forecast") == (200 + RUN_ON_S, 1, start_up_s)
    assert figures("lowest power, expected") == (200 + RUN_ON_S, 1, start_up_s)
    assert figures("lowest power, cautious (p10)") == (120 + 200 + RUN_ON_S, 1, 0)
    assert figures("perfect forecast") == (start_up_s + 200 + RUN_ON_S, 1, 0)


def test_the_rival_spends_the_same_running_time_as_well_as_it_can():
    """Running on through 150 s of sun is cheaper than the warning, and spares one late start."""
    truth = Truth.of(SECONDS, ~np.isin(SECONDS, np.r_[1000:1200, 1350:1500]))
    rules = compare_generators(shadows(ISSUED_S, truth), Backup())
    late_twice = rules["no forecast"].operation.unserved
    assert rules["no forecast"].unserved_without_forecast == late_twice
    assert rules["lowest power, cautious (p10)"].unserved_without_forecast == pytest.approx(
        late_twice / 2
    )


def test_the_generator_runs_while_the_forecast_is_missing():
    issued_s = np.r_[0:600:2, 1100:2300:2].astype(float)
    rules = compare_generators(shadows(issued_s), Backup())
    assert rules["lowest power, expected"].operation.unserved == 0
    assert rules["no forecast"].operation.unserved > 0


def one_drop(forecast_w):
    """A 2 MW plant that falls by 60% at 1000 s. `forecast_w` alters the perfect forecast."""
    ac_w = np.where(SECONDS < 1000, 2e6, 0.8e6)
    ahead_w = forecast_w(np.interp(ISSUED_S[:, None] + LEADS_S, SECONDS, ac_w))
    served = ServedWatts(ISSUED_S, *[ahead_w] * 3, ahead_w * np.nan, ahead_w[:, :13].min(axis=1))
    return power_spells(served, SECONDS, ac_w, 2e6, 120)


def test_a_battery_carries_a_whole_drop_without_a_forecast_and_half_with_one():
    sizes = {name: each.needed for name, each in compare_batteries(one_drop(np.copy)).items()}
    assert sizes["the meter alone"].power == pytest.approx(0.6, abs=0.01)
    assert sizes["the meter alone"].energy_min == pytest.approx(0.6 * 6 / 2, rel=0.02)
    for name in ("the forecast", "a perfect forecast"):
        assert 0.29 < sizes[name].power < 0.36
        assert sizes[name].energy_min < 0.55 * sizes["the meter alone"].energy_min


@pytest.mark.parametrize(
    "useless", [lambda w: w * np.nan, lambda w: 0 * w + w[:, :1]], ids=["missing", "persistence"]
)
def test_a_useless_forecast_earns_nothing(useless):
    spells = one_drop(useless)
    sizes, ways = compare_batteries(spells), compare_ramps(spells)
    assert sizes["the forecast"].needed.power >= sizes["the meter alone"].needed.power - 0.01
    assert ways["expected power"].violations == ways["no forecast"].violations == 1


def test_measured_watts_are_studied_as_shares_of_the_full_power():
    spells = one_drop(np.copy)
    assert compare_ramps(spells)["cautious power (p10)"].violations == 0
    rules = compare_generators(spells, Backup())
    assert rules["lowest power, cautious (p10)"].operation.unserved == 0
    assert rules["no forecast"].operation.unserved == pytest.approx(60 / 2298 * 0.2 / 0.6)


@pytest.mark.parametrize("option", ["--ramp=0", "--ramp=nan", "--load=nan", "--start-up=-1"])
def test_a_senseless_option_is_refused(option):
    result = CliRunner().invoke(build_app(), ["ramps", option])
    assert (result.exit_code, "Invalid value" in result.output) == (2, True)


def test_a_camera_gets_all_of_a_perfect_forecasts_gain_only_if_it_is_perfect():
    perfect, blind = one_drop(np.copy), one_drop(lambda w: 0 * w + w[:, :1])
    assert camera_shares(perfect, perfect) == pytest.approx(
        {"generator": 1, "battery": 1, "ramp": 0}, abs=0.1
    )
    assert camera_shares(blind, blind) == {"generator": 0, "battery": 0, "ramp": 0}


def test_ramps_studies_an_owners_log_of_power(tmp_path, monkeypatch):
    def hil(command):
        result = CliRunner().invoke(build_app(), command.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output

    monkeypatch.chdir(tmp_path)
    hil("simulate sky --minutes 5 --interval 10 --size 160x120 --site 48,11")
    times = [line[:19] for line in Path("sky/reference.csv").read_text().split()[1:]]
    rows = (f"{time},{8 if row < 20 else 3}" for row, time in enumerate(times))
    Path("log.csv").write_text("\n".join(["time,Power (kW)", *rows]))
    Path("c.yaml").write_text(
        "site: {latitude: 48, longitude: 11, timezone: UTC}\nplant: {kwp: 10}"
    )
    hil("ramps sky -r log.csv -c c.yaml --json r.json")
    needed = json.loads(Path("r.json").read_text())["battery"]["the meter alone"]["needed"]
    assert needed["power"] == pytest.approx(0.5 - 0.1 / 6, abs=0.001), "5 kW of 10, in 10 s"

    Path("c.yaml").write_text(Path("c.yaml").read_text().replace("10}", "30, held_back: true}"))
    with pytest.raises(UserError, match=r"throttled in .* does not show the power that was avail"):
        hil("ramps sky -r log.csv -c c.yaml")
