from dataclasses import replace

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.config.site_settings import PlantSettings
from sunahead.maths.state import nest, part_of
from sunahead.pipeline import Pipeline
from sunahead_hil.simulator import cumulus_sky
from support.solar import DAY, HOUR, PLANT, SITE, Lens, sun_directions, unix

MORNING = unix("2026-05-10 08:00")
OVERCAST = cumulus_sky(1, cover=1).render(0)[0]
TOMORROW = MORNING + DAY + 3 * HOUR


def version_1():
    """Spelled out, so that a change to what is saved cannot change this too."""
    times = MORNING + np.arange(0, 6 * HOUR, 300)
    suns = sun_directions(times)
    return {
        "version": np.array(1),
        "site": np.array([48.1, 11.6]),
        "panels": np.array([10.0, 30.0, -1.0]),
        "picture": np.array([0.75, 0, 0, 0]),
        "sun_track": np.column_stack([times, suns, Lens().position(suns) * (1, 0.75)]),
        "reference_kind": np.array(0),
        "reference_learned_s": np.array(900.0),
        "reference_weights": np.array([0, -0.2, 0]),
        "reference_covariance": np.eye(3) / 1e4,
    }


def restored(state, plant=PLANT):
    pipeline = Pipeline(Config(site=SITE, plant=plant))
    pipeline.restore(nest(solar=state))
    return pipeline


def knowledge(state, plant=PLANT):
    """The sun's position under overcast, and clear-sky GHI as a share of the default."""
    frame = replace(OVERCAST, time_s=0, unix_s=TOMORROW, dated=True)
    default, report = (restored(each, plant).process(frame) for each in ({}, state))
    gain = report.power.clear_ghi_w_m2[0] / default.power.clear_ghi_w_m2[0]
    return report.sun and report.sun.position, round(gain, 3)


def test_version_1_is_read():
    position, gain = knowledge(version_1())
    assert Lens().miss_deg(position, sun_directions(TOMORROW)[0]) < 0.5
    assert gain == 0.8


def test_what_is_saved_comes_back():
    assert knowledge(part_of(restored(version_1()).state(), "solar")) == knowledge(version_1())
    assert knowledge(part_of(restored({}).state(), "solar")) == (None, 1)


def test_a_changed_plant_keeps_the_orientation_only():
    position, gain = knowledge(version_1(), PlantSettings(kwp=20, tilt_deg=30))
    assert position
    assert gain == 1


@pytest.mark.parametrize("change", [{"site": np.array([48.1, -11.6])}, {"version": np.array(2)}])
def test_another_site_or_version_is_ignored(change):
    assert knowledge(version_1() | change) == (None, 1)


@pytest.mark.parametrize("name", version_1())
def test_a_damaged_part_is_dropped_and_never_half_used(name):
    good_position, good_gain = knowledge(version_1())
    missing = {key: value for key, value in version_1().items() if key != name}
    for state in (missing, missing | {name: np.ones(7)}, missing | {name: np.array(np.nan)}):
        position, gain = knowledge(state)
        assert position in (None, good_position)
        assert gain in (1, good_gain)
        assert (position, gain) != (good_position, good_gain)
