"""Quick frames share a cloud map, and must be no less fresh for it."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.clouds.situation import advanced
from sunahead.config import Config
from sunahead.pipeline import Pipeline
from sunahead.report import LEADS_S, Reference
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, reports_of

CLEAR, OVERCAST = (cumulus_sky(1, Camera((160, 120)), cover=cover) for cover in (0, 1))


@pytest.fixture(scope="module")
def frames():
    return frames_of(CLEAR, 112, 2)


def map_age_s(report):
    return report.frame.time_s - report.scene.situation.sky.time_s


def until_just_mapped(pipeline, frames, reference=None):
    """The frame after that one, which is due to share its map."""
    for index, frame in enumerate(frames):
        report = pipeline.process(frame, reference=reference)
        if frame.time_s > 90 and map_age_s(report) == 0:
            return frames[index + 1]
    raise AssertionError("No map was made.")


def test_frames_2_s_apart_have_a_map_every_10_s_and_a_forecast_each(frames):
    reports = reports_of(frames)[46:]
    assert {map_age_s(report) for report in reports} == {0, 2, 4, 6, 8}
    assert len({id(report.forecast) for report in reports if report.forecast}) == len(reports)


def test_the_first_frames_are_all_mapped(frames):
    assert {map_age_s(report) for report in reports_of(frames[:10])} == {0}


def test_frames_5_s_apart_are_all_mapped():
    assert {map_age_s(report) for report in reports_of(frames_of(CLEAR, 120, 5))} == {0}


def test_sudden_shade_is_read_and_mapped_at_once(frames):
    pipeline = Pipeline(Config())
    frame = until_just_mapped(pipeline, frames)
    report = pipeline.process(replace(frame, pixels=OVERCAST.render(frame.time_s)[0].pixels))
    assert map_age_s(report) == 0 and report.forecast.csi[0] < 0.5


def test_a_reading_between_two_maps_is_served_at_once(frames):
    pipeline = Pipeline(Config())
    frame = until_just_mapped(pipeline, frames, Reference("dni", 800))
    report = pipeline.process(frame, reference=Reference("dni", 400))
    assert map_age_s(report) == 2 and report.forecast.csi[0] < 0.7


def test_what_an_older_map_foretold_comes_sooner():
    np.testing.assert_allclose(advanced(LEADS_S.astype(float), 4), np.minimum(LEADS_S + 4, 600))
