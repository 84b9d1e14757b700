"""The forecasters on perfect cloud maps. The sun is at x = 130, and clouds go right."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.clouds.cloud_state import KNOTS_S
from sunahead.clouds.methods import METHODS
from sunahead.clouds.tracker import CloudTracker
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.predictor import CsiModel, Predictor
from sunahead.forecast.upwind import UpwindSampler
from sunahead.maths.sampling import pixel_grid, ramp
from sunahead.maths.stopwatch import untimed
from sunahead.report import LEADS_S
from sunahead.sky.lens import Horizon, Lens
from support.sky import SHAPE, cloud_map, puff

SPEED_PX_S = 0.4


def watch(cloud_at, times_s=range(0, 61, 2), *, shed_dmd=False):
    tracker, sampler = CloudTracker(SHAPE), UpwindSampler()
    predictors = {method: Predictor(CsiModel(method), ForecastSettings()) for method in METHODS}
    for time_s, step_s in zip(times_s, [1, *np.diff(times_s)], strict=True):
        seen = cloud_map(time_s, cloud_at(time_s))
        cloud_state = tracker.update(seen, step_s, untimed, with_dmd=not shed_dmd)
        features = sampler.sample(cloud_state, step_s)
        forecasts = {name: each.forecast(features, step_s) for name, each in predictors.items()}
    return cloud_state, forecasts


def steady(time_s):
    """At 60 s its front is 100 s from the sun, and its back 160 s."""
    return puff(54 + SPEED_PX_S * time_s, 60, 12)


def dissolving(time_s):
    return puff(30 + SPEED_PX_S * time_s, 60, 12 - time_s / 16)


def assert_sane(forecast):
    for series in (forecast.csi, forecast.p10, forecast.p90, forecast.p_shade):
        assert ((series >= 0) & (series <= 1)).all()
    assert (forecast.p10 <= forecast.csi).all() and (forecast.csi <= forecast.p90).all()


@pytest.mark.parametrize("times_s", [range(0, 61, 2), [0, 2, 3, 9, 10, 22, 24, 31, 45, 47, 58, 60]])
def test_a_steady_cloud_comes_on_time_however_frames_are_spaced(times_s):
    _, forecasts = watch(steady, times_s)
    for method in ("frozen", "dmd", "blend"):
        assert not forecasts[method].onset_guessed
        assert forecasts[method].shade_begins_s in (100, 110)
        assert forecasts[method].shade_ends_s in (160, 170)
        assert forecasts[method].warning
    assert forecasts["persistence"].shade_begins_s is None


def test_taken_literally_the_paper_loses_a_steady_cloud():
    _, forecasts = watch(steady)
    assert forecasts["dmd-fixed"].csi[LEADS_S == 130] > 0.5
    assert forecasts["dmd"].csi[LEADS_S == 130] < 0.1


def test_dmd_lets_a_shrinking_cloud_go_unless_it_is_shed():
    _, forecasts = watch(dissolving)
    assert forecasts["frozen"].csi.min() < 0.1
    assert forecasts["dmd"].csi.min() > 0.5
    assert watch(dissolving, shed_dmd=True)[1]["dmd"].csi.min() < 0.2


def test_beyond_the_horizon_it_relaxes_to_the_recent_mean():
    def entering(time_s):
        return np.maximum(steady(time_s), puff(SPEED_PX_S * time_s - 24, 60, 20))

    forecast = watch(entering)[1]["frozen"]
    assert forecast.horizon_s == pytest.approx(130 / SPEED_PX_S, abs=15)
    assert forecast.csi[forecast.horizon_s == LEADS_S] < 0.1
    assert forecast.csi[-1] > 0.98


@pytest.mark.parametrize(("x", "csi"), [(130, 0), (60, 1)])
def test_in_calm_air_things_stay_as_they_are(x, csi):
    _, forecasts = watch(lambda _: puff(x, 60, 15))
    for method in ("persistence", "frozen", "dmd"):
        np.testing.assert_allclose(forecasts[method].csi, csi, atol=0.02)
        assert forecasts[method].horizon_s == 600


@pytest.mark.parametrize("cover", [0, 1])
def test_a_clear_or_flat_sky_stays_so(cover):
    blend = watch(lambda _: np.full(SHAPE, cover, "f4"))[1]["blend"]
    np.testing.assert_allclose(blend.csi, 1 - cover, atol=1e-3)
    assert blend.warning == bool(cover)


def test_pure_noise_gives_bounded_forecasts():
    rng = np.random.default_rng(0)
    for forecast in watch(lambda _: rng.random(SHAPE, "f4"), range(0, 200, 5))[1].values():
        assert_sane(forecast)


def test_nothing_from_before_a_long_gap_is_used():
    cloud_state, forecasts = watch(steady, [*range(0, 61, 4), 400])
    assert len(cloud_state.window.snapshots) == 1
    assert not cloud_state.wind.known
    for forecast in forecasts.values():
        assert_sane(forecast)


def test_the_clouds_and_the_wind_are_kept_when_a_fisheyes_plane_follows_the_sun():
    before = Lens(1.0, Horizon(0.5, 0.5, 0.48), centre=(0.7, 0.0))
    after = replace(before, centre=(1.0, 0.2))
    tracker = CloudTracker(before.plane_shape)
    for time_s in range(0, 67, 6):
        lens = before if time_s < 66 else after
        if lens is after:
            tracker.move_plane(before, after)
        offsets = (pixel_grid(*lens.plane_shape) - lens.zenith_px) / lens.height_px
        distance = np.linalg.norm(offsets - (0.01 * time_s, 0.5), axis=-1)
        seen = cloud_map(time_s, ramp(distance, 0.4, 0.3).astype("f4"))
        cloud_state = tracker.update(seen, 6, untimed, with_dmd=True)
    assert cloud_state.window.is_full
    assert cloud_state.wind.mean_px_s / after.height_px == pytest.approx((0.01, 0), abs=0.001)
    clouds = cloud_state.moving_dmd.clouds
    assert np.abs(clouds[KNOTS_S == 60] - clouds[0]).max() < 0.15


def test_a_patch_beside_a_clear_sun_gives_no_warning_until_it_is_seen_to_move():
    def glow(_):
        return np.maximum(puff(130, 35, 20), puff(130, 85, 20)) + puff(100, 60, 20)

    assert not watch(lambda t: glow(t).clip(0, 1), range(0, 1200, 300))[1]["blend"].warning
