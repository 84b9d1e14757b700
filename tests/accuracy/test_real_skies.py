"""Floors under the scores on real recordings, whose reference is a proxy."""

import math
from collections import Counter
from dataclasses import replace
from itertools import islice
from statistics import median

import pytest

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.recordings.recording import open_recording
from sunahead.status import Status
from sunahead_hil.scoring import score
from sunahead_hil.scoring.alterations import alter
from sunahead_hil.trial import Logger, Timing, open_trial

SKILL_FLOORS = {30: 0.0, 60: 0.10, 120: 0.20, 180: 0.25, 300: 0.25}


@pytest.fixture(scope="module")
def day(skies):
    folder = skies / "pi-wide-10s"
    timing = Timing(begin="13:00", end="14:57")
    return open_trial(folder, None, timing, Logger(folder / "reference.csv"))


@pytest.fixture(scope="module")
def afternoon(day):
    return score(from_12_30(day), day.truth, period=day.period, map_leads_s=(60, 120))


def from_12_30(day):
    entries = day.recording.between(day.recording.start_unix_s + 6.5 * 3600, math.inf)
    return (replace(each.frame, unix_s=day.timeline.place(each)) for each in entries if each.frame)


def figures(scores):
    blend = scores.sun["blend"]
    skills = {lead_s: blend.leads[lead_s].skill for lead_s in SKILL_FLOORS}
    return skills | {"now": blend.balanced_accuracy, "warning": blend.warning.f1}


def frames_in(path, interval_s=None):
    return (entry.frame for entry in open_recording(path, interval_s) if entry.frame)


def assert_whole_map_skill(scores):
    for lead_s, floor in ((60, 0.3), (120, 0.27)):
        assert scores.maps["blend"][lead_s].skill >= floor
        assert scores.maps["dmd"][lead_s].skill > scores.maps["frozen"][lead_s].skill


def test_a_cloudy_afternoon_beats_persistence(afternoon):
    floors = SKILL_FLOORS | {"now": 0.87, "warning": 0.6}
    assert not {name: value for name, value in figures(afternoon).items() if value < floors[name]}
    for lead_s in (10, 30, 60, 120):
        assert 0.70 <= afternoon.sun["blend"].leads[lead_s].coverage <= 0.88
    assert_whole_map_skill(afternoon)


def test_so_it_does_without_the_lens_ghost_mirrored_turned_and_dimmed(day, afternoon):
    frames = alter(from_12_30(day), ["crop=0,0,1,0.5", "mirror", "turn=90", "dim=0.6", "scale=0.8"])
    altered = figures(score(frames, day.truth, period=day.period, map_leads_s=()))
    assert altered == pytest.approx(figures(afternoon), abs=0.05)


def test_a_whole_day_has_the_right_statuses_and_no_false_warning(day):
    pipeline, seen = Pipeline(Config()), {}
    for still, read in islice(day.recording.unread(), 0, None, 4):
        report = pipeline.process(Frame(read(), still.time_s, still.unix_s, dated=False))
        hour = still.unix_s % 86400 / 3600
        seen[hour] = report.status
        if 10.5 <= hour <= 12.5:
            assert report.forecast.csi.min() > 0.5 and not report.forecast.warning

    def between(start, end):
        return {status for hour, status in seen.items() if start <= hour <= end}

    assert between(6, 6.2) == {Status.NIGHT}
    assert between(10.5, 15) == {Status.OK}
    assert between(15.75, 18) <= {Status.NO_SUN, Status.NIGHT}


def test_a_fisheye_beats_persistence_on_whole_maps(skies):
    scores = score(frames_in(skies / "fisheye-3s", 2.9), map_leads_s=(60, 120))
    assert scores.availability > 0.96
    assert_whole_map_skill(scores)


def test_a_fisheye_sees_two_minutes_upwind_of_a_sun_in_the_late_afternoon(skies):
    pipeline = Pipeline(Config())
    frames = islice(frames_in(skies / "fisheye-3s", 2.9), 0, None, 3)
    forecasts = [pipeline.process(frame).forecast for frame in frames]
    assert median(each.horizon_s if each else 0 for each in forecasts) >= 120


@pytest.mark.parametrize(("name", "interval_s"), [("cumulus-no-sun", 5), ("shadow-band-30s", 30)])
def test_with_no_sun_to_see_there_is_no_forecast(skies, name, interval_s):
    pipeline = Pipeline(Config())
    statuses = Counter(
        pipeline.process(each).status for each in frames_in(skies / name, interval_s)
    )
    assert statuses.keys() == {Status.STARTING, Status.NO_SUN}
    assert statuses[Status.STARTING] < 15


def test_under_a_wide_glare_cirrus_is_sun_and_a_sheet_is_shade(skies):
    pipeline = Pipeline(Config())
    reports = [pipeline.process(frame) for frame in frames_in(skies / "fisheye-layers-60s")]
    cirrus, sheet = (
        [each.forecast.csi[0] for each in reports[a:b]] for a, b in ((18, 35), (38, 47))
    )
    assert median(cirrus) > 0.5 > max(sheet)
