"""What meters and plants really do, through the real stages under a simulated sky."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.report import Reference
from sunahead.status import Flag
from sunahead_hil.shadows.hours import forecast_camera
from sunahead_hil.simulator import TrueSun, cumulus_sky
from support.solar import unix

SITE = {"latitude": 30, "longitude": 0}
START = unix("2026-06-21 10:15")
TIMES_S = np.arange(0, 900, 5.0)
SKY = cumulus_sky(10, cover=0.4, true_sun=TrueSun(30, 0, START))
CSI = np.array([SKY.csi(time_s) for time_s in TIMES_S])
SUN, SHADE = (CSI > 0.9) & (TIMES_S > 60), CSI < 0.1
NOISE = 1 + 0.003 * np.random.default_rng(0).standard_normal(len(TIMES_S))


def config_of(**plant):
    return Config.model_validate({"site": SITE, "plant": {"kwp": 10, "tilt_deg": 30} | plant})


def clear_sky_model_of(config):
    return ClearSkyModel(config.site, config.plant)


@cache
def seen(fogged_s=(0, 0)):
    def through_the_dome(frame):
        if not fogged_s[0] <= frame.time_s < fogged_s[1]:
            return frame
        haze = cv2.GaussianBlur(frame.pixels, (0, 0), 25)
        return replace(frame, pixels=(0.5 * haze + 0.5 * haze.mean()).astype(np.uint8))

    frames = (through_the_dome(SKY.render(time_s)[0]) for time_s in TIMES_S)
    return list(forecast_camera(frames, config_of()))


@cache
def free_w():
    clear_sky_model = clear_sky_model_of(config_of())
    outlooks = map(clear_sky_model.at, START + TIMES_S)
    return NOISE * [each.ac_w.at(csi)[0] for each, csi in zip(outlooks, CSI, strict=True)]


class Served:
    def __init__(self, ac_w=None, sky=None, **plant):
        config = config_of(**plant)
        clear_sky_model = clear_sky_model_of(config)
        pipeline = Pipeline(config)
        self.reports = [
            pipeline.serve(
                replace(camera, clear_sky=clear_sky_model.at(START + TIMES_S[step])),
                None if ac_w is None else Reference("ac_power", ac_w[step]),
            )
            for step, camera in enumerate(sky or seen())
        ]
        self.csi = self._each(lambda report: report.forecast.csi[0])
        self.now_w = self._each(lambda report: report.power.ac_w.expected[0])
        self.in_2_min_w = self._each(lambda report: report.power.ac_w.expected[12])
        self.cautious_w = self._each(lambda report: report.power.window_min_ac_p10_w)
        self.disagrees = np.array([Flag.REFERENCE_DISAGREES in each.flags for each in self.reports])

    def _each(self, pick):
        return np.array([pick(each) if each.forecast else np.nan for each in self.reports])

    @property
    def false_shade(self):
        return (self.csi[SUN] < 0.5).sum()

    def follows(self, ac_w):
        judged = self.is_never_bolder_than(ac_w) & (TIMES_S > 60)
        np.testing.assert_allclose(self.now_w[judged], ac_w[judged], rtol=0.01)

    def is_never_bolder_than(self, ac_w):
        """A sudden leap waits for one more poll."""
        believed = np.array([each.reference is not None for each in self.reports])
        assert (believed[1:] | believed[:-1]).all() and believed.mean() > 0.97
        assert not (self.cautious_w > ac_w)[believed].any()
        return believed


@pytest.fixture(scope="module")
def camera_alone():
    assert SUN.sum() > 60 and SHADE.sum() > 15
    return Served()


def test_a_sound_meter_is_believed_and_improves_on_the_picture(camera_alone):
    served = Served(free_w())
    served.follows(free_w())
    assert not served.disagrees.any()
    assert np.nanstd(served.csi - CSI) < 0.7 * np.nanstd(camera_alone.csi - CSI)


def test_the_watts_follow_the_meter_under_snow_and_recover_when_it_slides_off(camera_alone):
    snowed = TIMES_S < 500
    ac_w = free_w() * np.where(snowed, 0.1, 1)
    served = Served(ac_w)
    served.follows(ac_w)
    assert served.disagrees[snowed & (TIMES_S > 120)].all()
    assert np.nanmax(served.in_2_min_w[snowed & (TIMES_S > 120)]) < 0.13 * free_w().max()
    assert not served.disagrees[TIMES_S > 800].any()
    assert served.reports[-1].power.clear_ac_w[0] == pytest.approx(free_w().max(), rel=0.15)
    assert served.false_shade <= camera_alone.false_shade


@pytest.mark.parametrize("onset_s", [(200, 400), (300, 305)], ids=["a tree", "a string trips"])
def test_a_loss_that_the_camera_cannot_see_is_served_and_is_no_shade(camera_alone, onset_s):
    ac_w = free_w() * np.interp(TIMES_S, onset_s, [1, 0.35])
    served = Served(ac_w)
    served.follows(ac_w)
    assert served.disagrees[TIMES_S > 700].all()
    assert np.nanmax(served.in_2_min_w[TIMES_S > 700]) < 0.45 * free_w().max()
    assert served.false_shade <= camera_alone.false_shade + 1


def test_a_camera_that_is_blind_with_dew_teaches_nothing():
    fogged = (TIMES_S >= 250) & (TIMES_S < 500)
    ac_w = np.where(fogged, NOISE * free_w()[SUN].mean(), free_w())
    served = Served(ac_w, seen((250, 500)))
    np.testing.assert_allclose(served.now_w[fogged], ac_w[fogged])
    assert served.reports[-1].power.learned.shade_share < 0.4


def test_a_value_that_is_repeated_for_a_minute_is_no_worse_than_the_camera_alone(camera_alone):
    served = Served(free_w()[np.arange(len(TIMES_S)) // 12 * 12])
    assert np.nanmean((served.csi - CSI) ** 2) <= np.nanmean((camera_alone.csi - CSI) ** 2)
    assert np.nanstd(served.now_w - free_w()) < 1.5 * np.nanstd(camera_alone.now_w - free_w())


def test_one_poll_with_a_wrong_scale_factor_is_dropped_everywhere():
    wrong = [*np.flatnonzero(SUN)[[20, 40]], *np.flatnonzero(SHADE)[[5, 12]]]
    ac_w = free_w().copy()
    ac_w[wrong] *= [10, 0.1, 10, 0.1]
    served = Served(ac_w)
    assert [step for step, each in enumerate(served.reports) if not each.reference] == sorted(wrong)
    np.testing.assert_allclose(served.now_w[wrong], free_w()[wrong], rtol=0.35)
    np.testing.assert_allclose(served.csi[wrong], CSI[wrong], atol=0.2)


HELD_BACK = {
    "a battery on the DC side": lambda ac_w: np.maximum(ac_w - 5000, 600),
    "export follows the load": lambda ac_w: np.minimum(
        ac_w, np.resize(np.repeat([1500, 4500, 2500], 12), len(ac_w))
    ),
}


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("hold", HELD_BACK.values(), ids=HELD_BACK)
def test_a_plant_that_is_held_back_in_silence_is_no_shade(camera_alone, hold, declared):
    ac_w = np.where(TIMES_S > 150, hold(free_w()), free_w())
    served, later = Served(ac_w, held_back=declared), SUN & (TIMES_S > 200)
    assert served.false_shade <= camera_alone.false_shade + 1
    wanted_w = free_w() if declared else ac_w
    served.is_never_bolder_than(wanted_w)
    assert np.median(served.now_w[later] / wanted_w[later]) == pytest.approx(1, abs=0.05)
    assert served.disagrees[later].any() != declared


def test_one_of_two_inverters_is_no_shade_and_is_pointed_out(camera_alone):
    served = Served(free_w() / 2)
    served.follows(free_w() / 2)
    assert served.false_shade <= camera_alone.false_shade
    assert served.disagrees[-1]
    assert served.reports[-1].power.reference_ratio == pytest.approx(0.5, abs=0.05)


def test_two_roofs_that_were_entered_as_the_shaded_one_follow_the_meter():
    served = Served(free_w(), tilt_deg=80, azimuth_deg=270)
    served.follows(free_w())
    assert served.disagrees[-1] and served.reports[-1].power.reference_ratio > 2
    assert np.median(served.in_2_min_w[SUN]) > 0.6 * np.median(free_w()[SUN])
