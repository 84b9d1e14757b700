"""The plant's part of learned.npz, as this release and the earlier ones write it."""

from pathlib import Path

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.daemon.state_file import load_state
from support.power import SitePower
from support.solar import unix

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
    for state in (saved(file), site.watts.state()):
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
