"""The sun's own record against maps that mislead, and the reference through the pipeline."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.clouds.tracker import CloudTracker
from sunahead.config import Config
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.predictor import CsiModel, Predictor
from sunahead.forecast.upwind import UpwindSampler
from sunahead.maths.stopwatch import untimed
from sunahead.pipeline import Pipeline
from sunahead.report import Reference
from sunahead.status import Flag
from sunahead_hil.scoring.fit_defaults import simulated_examples
from sunahead_hil.scoring.fitting import fit_sun, sun_source
from sunahead_hil.simulator import Camera, cumulus_sky, lone_cloud_sky
from support.sky import SHAPE, cloud_map, frames_of, puff


def test_clouds_that_look_opaque_but_bring_no_shade_stop_raising_the_warning():
    tracker, sampler = CloudTracker(SHAPE), UpwindSampler()
    predictor = Predictor(CsiModel("blend"), ForecastSettings())
    approaches = []
    for time_s in range(0, 200, 10):
        row = sum(puff(0.4 * time_s + x, 60, 14) for x in range(-80, 200, 40))
        seen = cloud_map(time_s, row)
        seen = replace(seen, sun=replace(seen.sun, csi=1 - 0.2 * (1 - seen.sun.csi)))
        approaches.append(sampler.sample(tracker.update(seen, 10, untimed, with_dmd=True), 10))

    def at(time_s):
        """The row repeats every 100 s."""
        features = approaches[10 + time_s // 10 % 10]
        window = features.cloud_state.window
        *older, newest = window.snapshots
        newest = replace(newest, sky=replace(newest.sky, time_s=time_s))
        cloud_state = replace(
            features.cloud_state, window=replace(window, snapshots=(*older, newest))
        )
        return replace(features, cloud_state=cloud_state)

    forecasts = [predictor.forecast(at(time_s), 10) for time_s in range(0, 3600, 10)]
    assert all(each.warning for each in forecasts[:10])
    assert not any(each.warning for each in forecasts[-10:])
    model, restarted = CsiModel("blend"), CsiModel("blend")
    for time_s in range(0, 3600, 10):
        model.expect(at(time_s), 10)
    restarted.restore(model.state())
    assert restarted.expect(at(0), 10).csi[:13].min() > 0.6


def test_the_reference_sets_csi_now_and_the_camera_takes_over_within_a_frame():
    pipeline = Pipeline(Config(), compare=True)
    *warm_up, dimmed, lost, limited = frames_of(cumulus_sky(1, Camera((160, 120)), cover=0), 120)
    for frame in warm_up:
        pipeline.process(frame, reference=Reference("dni", 800))
    report = pipeline.process(dimmed, reference=Reference("dni", 480))
    assert report.reference_csi == report.forecast.csi[0] == pytest.approx(0.6, abs=0.001)
    assert Flag.CSI_FROM_REFERENCE in report.flags
    assert report.by_method["blend"].csi[0] > 0.9
    for frame, reference in ((lost, None), (limited, Reference("dni", 480, limited=True))):
        report = pipeline.process(frame, reference=reference)
        assert report.reference_csi is None and Flag.CSI_FROM_REFERENCE not in report.flags
        assert report.forecast.csi[0] > 0.9


def test_weights_fitted_to_a_steady_cloud_follow_its_motion():
    examples = simulated_examples(lone_cloud_sky("steady", 20, 20), 360, 8, 60, weight=1)
    written = {}
    exec(sun_source(fit_sun([examples], map_weights=np.zeros((7, 4)))), written)
    sharp, soft, *_ = np.reshape(written["DEFAULT_WEIGHTS"], (2, 7, -1))[0, 3]
    assert sharp + soft > 70
