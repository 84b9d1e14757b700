"""Floors under the scorecard's rows. The shipped weights were trained on fisheye-measured."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.pipeline import Pipeline
from sunahead.recordings.recording import open_recording
from sunahead.status import Flag, Status
from sunahead_hil.scorecard import stills
from sunahead_hil.scorecard.measured import Measured, in_order
from sunahead_hil.scorecard.simulated_skies import simulated
from sunahead_hil.simulator import varied_sky
from sunahead_hil.simulator.processing import COLOUR_CASTS, Processing
from support.sky import repaint, reports_of


@pytest.fixture(scope="module")
def measured(skies):
    return Measured.read(skies)


@pytest.fixture(scope="module")
def shipped(measured):
    return dict.fromkeys(measured.days)


def test_ten_days_of_a_fisheye_agree_with_the_power_of_its_roof(measured, shipped):
    row = in_order(measured, shipped)
    assert row.answered >= 0.95 and row.right_now >= 0.9
    assert row.others["RMSE, kW"] <= 1.25 * row.others["SUNSET's"]
    # They come with the sun below 13°, where its weak beam reads as half shade.
    assert row.false_warnings <= 0.07


def test_a_clear_sun_is_found_and_read_on_a_camera_that_was_not_trained_on(skies):
    assert stills.clear_sun(skies, Config(), every=1).others["all right"] == 1


@pytest.mark.parametrize("gain", [3, 6])
def test_a_camera_that_exposes_for_the_street_gives_sun_or_says_that_it_is_too_bright(skies, gain):
    row = stills.street_exposed(skies, Config(), every=3, gain=gain)
    assert row.others["shade"] == 0
    assert row.answered + row.others["too bright"] == pytest.approx(1)


def test_single_pictures_of_the_fisheye_are_sun_or_shade(measured, shipped):
    assert stills.measured_clear(measured, shipped, every=21).others["all right"] >= 0.85
    assert stills.measured_overcast(measured, shipped, every=9).right_now >= 0.9


def test_the_cloud_mask_agrees_with_published_masks_that_it_was_not_trained_on(skies):
    found = stills.cloud_masks(skies, Config(), every=1).others
    assert found["of the mask's sky, answered"] >= 0.9
    assert round(found["pixels right"], 2) >= 0.93 and found["in nine pictures of ten"] >= 0.86
    assert round(found["cover is off by"], 2) <= 0.04


@pytest.mark.parametrize("cast", COLOUR_CASTS)
def test_a_colour_cast_hardly_changes_the_cloud_cover(skies, cast):
    row = stills.cloud_masks(skies, Config(), every=7, cast=COLOUR_CASTS[cast])
    assert row.others["cover is off by"] <= 0.12


def test_simulated_cameras_of_every_kind_are_read():
    row = simulated(map(varied_sky, range(2030, 2042)), Config(), duration_s=750)
    assert row.answered >= 0.9 and row.right_now >= 0.87


def test_a_restart_in_real_shade_costs_at_most_five_frames(skies):
    recording = open_recording(skies / "pi-wide-10s")
    restart_s = recording.start_unix_s // 86400 * 86400 + (14 * 60 + 41) * 60

    def frames(begin_s, end_s):
        return [each.frame for each in recording.between(restart_s + begin_s, restart_s + end_s)]

    before, after = Pipeline(Config()), Pipeline(Config())
    for frame in frames(-1800, 0):
        last = before.process(frame)
    assert last.forecast.csi[0] < 0.5
    after.restore(before.state())
    for frame in frames(1, 120)[:5]:
        report = after.process(replace(frame, time_s=frame.time_s - last.frame.time_s))
    assert report.forecast.csi[0] < 0.5 and Flag.DOME_OBSTRUCTED not in report.flags
    assert report.sun.position == pytest.approx(last.sun.position, abs=0.005)


def wide_lens_frames(skies, begin, end):
    """Between two (hour, minute) of its clock."""
    recording = open_recording(skies / "pi-wide-10s")
    midnight_s = recording.start_unix_s // 86400 * 86400
    begin_s, end_s = (midnight_s + 3600 * hour + 60 * minute for hour, minute in (begin, end))
    return [each.frame for each in recording.between(begin_s, end_s)]


def test_neither_a_jump_of_the_white_balance_nor_the_pictures_edge_dims_a_real_sun(skies):
    pipeline = Pipeline(Config())
    reports = [pipeline.process(frame) for frame in wide_lens_frames(skies, (14, 55), (15, 35))]
    assert min(report.forecast.csi[0] for report in reports[10:]) > 0.65
    assert reports[-1].sun.position[0] < -0.01


@pytest.mark.parametrize(
    "tones", [{"equalising": 2}, {"equalising": 3}, {"range_compression": 0.5}]
)
def test_a_real_cloudless_sky_is_sun_on_a_camera_that_alters_its_tones(skies, tones):
    frames = repaint(wide_lens_frames(skies, (11, 30), (12, 0)), Processing(**tones).apply)
    forecasts = [report.forecast for report in reports_of(frames)[16:]]
    assert np.mean([each.csi[0] for each in forecasts]) >= 0.85
    assert np.mean([each.warning for each in forecasts]) <= 0.1


def test_with_its_site_a_real_day_is_answered_from_morning_to_evening(skies):
    pipeline = Pipeline(Config.model_validate({"site": {"latitude": 6.9, "longitude": 79.9}}))
    midnight_s = datetime.fromisoformat("2023-01-03T00:00+05:30").timestamp()
    reports = [
        pipeline.process(replace(frame, unix_s=midnight_s + frame.unix_s % 86400, dated=True))
        for frame in wide_lens_frames(skies, (6, 0), (18, 0))[::6]
    ]
    assert not any(Flag.CLOCK_SUSPECT in report.flags for report in reports)
    by_day = [report for report in reports if report.power.sun_elevation_deg > 10]
    assert Status.NIGHT not in {report.status for report in by_day}
    assert sum(bool(report.forecast) for report in by_day) >= 0.95 * len(by_day)
