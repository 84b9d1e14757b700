"""The plant's part of learned.npz, as this release and the earlier ones write it."""

from pathlib import Path

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.daemon.state_file import load_state
from support.power import SitePower
from support.solar import SITE, unix

NOON = unix("2026-06-02 11:00")
FILES = ["learned-with-curve.npz", "learned-with-plant-v1.npz"]
"""Of 7027774 and of 0.2.0, after a morning with a plant that gives 0.8 of the modelled power."""


def saved(name):
    return load_state(Path(__file__).with_name(name))


def shares(state, unix_s=NOON, **setting):
    """In sun and in shade, of the modelled power."""
    site = SitePower(state=state, **setting)
    return [
        site.see(unix_s + csi, csi).power.ac_w.expected[0] / site.modelled("ac_power", unix_s, csi)
        for csi in (0, 1)
    ]


@pytest.mark.parametrize("file", FILES)
def test_the_calibration_carries_over_and_is_saved_again(file):
    site = SitePower(state=saved(file))
    learned = site.see(NOON).power
    assert learned.calibrated_s > 1000 and learned.learned.kind == "ac_power"
    for state in (saved(file), site.pipeline.state()):
        assert shares(state) == pytest.approx([0.8, 0.8], abs=0.05)


def test_the_curve_of_a_misscaled_sensor_is_left_behind():
    state = saved(FILES[0]) | {"solar.reference_weights": np.array([-0.27, -0.9, 0])}
    assert shares(state) == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    "setting",
    [
        {"plant": PlantSettings(kwp=20, tilt_deg=30)},
        {"site": SiteSettings(latitude=48, longitude=9)},
    ],
)
def test_another_plant_or_site_starts_afresh(file, setting):
    assert shares(saved(file), **setting) == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize("file", FILES)
def test_a_damaged_part_gives_no_wild_watts(file):
    state = saved(file)
    for name in (name for name in state if name.startswith(("plant.", "solar.reference"))):
        for damaged in (np.ones(7), np.array(np.nan), np.full(state[name].shape, np.nan)):
            assert shares(state | {name: damaged}) == pytest.approx([0.9, 0.9], abs=0.16)


def test_a_site_that_moves_by_a_metre_keeps_the_calibration():
    moved = SiteSettings(latitude=SITE.latitude + 1e-5, longitude=SITE.longitude)
    assert shares(saved(FILES[-1]), site=moved) == pytest.approx([0.8, 0.8], abs=0.05)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("kind", ["ac_power", "ghi"])
def test_the_calibration_comes_back_when_a_slip_in_the_config_is_corrected(file, kind):
    state = saved(file)
    for kwp in (100, 1, 10):
        slipped = SitePower(plant=PlantSettings(kwp=kwp, tilt_deg=30), state=state)
        for time_s in range(0, 30, 10):
            slipped.see(NOON + time_s, value=900 + time_s, kind=kind if kwp == 10 else "ac_power")
        state = slipped.pipeline.state()
    corrected = SitePower(state=state)
    assert corrected.see(NOON + 60, value=6000).power.calibrated_s > 1000
