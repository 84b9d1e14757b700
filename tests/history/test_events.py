"""The history judges shadings and warnings frame by frame, and must agree with `score`."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.history.events import EventTracker
from sunahead.history.local_time import Span
from sunahead.history.tally import Tally
from sunahead_hil.scoring import Truth, follow
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator import lone_cloud_sky
from support.history import NOON, WINDOW_S, made_up_day, report_at, store

FRAMES = {"o": (1.0, False), "w": (1.0, True), "#": (0.0, True), "?": (None, False)}


def events_of(pattern):
    """A frame every 10 s: o is sun, w a warning, # shade, ? no forecast, and a space no frame."""
    tracker = EventTracker(30)
    reports = [report_at(10 * at, *FRAMES[sign]) for at, sign in enumerate(pattern) if sign != " "]
    events = [event for report in reports for event in tracker.add(report)] + tracker.finish()
    return [(event.unix_s - NOON, event.outcome, event.warning_s) for event in sorted(events)]


@pytest.mark.parametrize(
    ("pattern", "events"),
    [
        ("oowww##o", [(20, "true", 30), (50, "warned", 30)]),
        ("ooo##o", [(30, "missed", 0)]),
        ("oowwooo#", [(20, "false", 20), (70, "missed", 0)]),
        ("oowwoo#", [(20, "true", 20), (60, "missed", 0)]),
        ("oww?ww#", [(10, "false", 20), (40, "true", 20), (60, "warned", 20)]),
        ("ooww", [(20, "unjudged", 10)]),
        ("oooww    oooo", [(30, "unjudged", 10)]),
        ("ooo????##", []),
        ("###ooo", []),
    ],
)
def test_each_shading_and_warning_is_judged(pattern, events):
    assert events_of(pattern) == events


def test_a_warning_that_the_night_cuts_off_does_not_wait_for_the_morning():
    tracker = EventTracker(30)
    reports = [report_at(10 * at, *FRAMES[sign]) for at, sign in enumerate("ooww?????")]
    assert [event.outcome for report in reports for event in tracker.add(report)] == ["unjudged"]


def test_the_meter_overrules_the_camera_while_it_can_be_believed():
    tracker, meter = EventTracker(30), [1, 1, 0.1, 1, None, None]
    camera = [1, 0, 1, 1, 1, 0]
    reports = [report_at(at, camera[at], reference_csi=meter[at]) for at in range(6)]
    events = [event for report in reports for event in tracker.add(report)]
    assert [(each.unix_s - NOON, each.judged_by) for each in events] == [
        (2, "meter"),
        (5, "camera"),
    ]


def assert_agrees_with_score(events, reports):
    unix_s = np.array([report.frame.unix_s for report in reports])
    forecasts = Forecasts.stack([report.forecast for report in reports])
    seen = [report.reference_csi for report in reports]
    truth = Truth.of(unix_s, forecasts.csi[:, 0] if set(seen) == {None} else np.array(seen, float))
    score, tally = score_sun(unix_s, forecasts, truth, WINDOW_S).warning, Tally.of(events)
    assert score.shadings_warned
    assert (tally.shadings, tally.shadings_warned) == (score.shadings, score.shadings_warned)
    assert tally.false_warnings == score.false_warnings
    assert tally.median_lead_s == pytest.approx(score.median_lead_s, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_counts_equal_those_of_score_through_lost_frames_and_forecasts(seed):
    chance, reports = np.random.default_rng(seed), []
    lost = blind = 0
    for report in made_up_day(2, metered=seed % 2):
        lost = lost - 1 if lost else chance.choice([0, 1, 3, 8], p=[0.94, 0.02, 0.02, 0.02])
        blind = blind - 1 if blind else chance.choice([0, 1, 2, 8], p=[0.9, 0.04, 0.04, 0.02])
        if not lost:
            reports.append(replace(report, forecast=None) if blind else report)
    tracker = EventTracker(WINDOW_S)
    assert_agrees_with_score([e for report in reports for e in tracker.add(report)], reports)


def test_the_stored_counts_of_the_real_pipeline_equal_those_of_score(tmp_path):
    sky, reports = lone_cloud_sky("steady"), []
    frames = (replace(frame, unix_s=NOON + frame.time_s) for frame, _ in sky.frames(300, 5, 130))
    follow(frames, map_leads_s=(), watch=lambda report: reports.append(replace(report, scene=None)))
    with store(tmp_path, reports).reading() as reader:
        assert_agrees_with_score(list(reader.events(Span())), reports)


@pytest.mark.parametrize(
    ("tally", "sentence"),
    [
        (
            Tally(48, 41, 70, 9),
            "41 of 48 shadings were warned of, typically 70 s ahead; 9 false alarms.",
        ),
        (Tally(1, 1, 42, 1), "1 of 1 shading was warned of, 42 s ahead; 1 false alarm."),
        (Tally(2, 0, None, 0), "0 of 2 shadings were warned of; no false alarms."),
        (Tally(0, 0, None, 0), "There were no shadings; no false alarms."),
    ],
)
def test_the_verdict_is_plain_words(tally, sentence):
    assert tally.sentence() == sentence


def test_the_verdict_says_who_judged():
    camera, both, meter = (Tally(4, 3, 60, 1, by_meter).judged_by() for by_meter in (0, 2, 5))
    assert camera.startswith("Judged by the camera itself")
    assert both == "The plant's meter judged 40% of these, and the camera itself the rest."
    assert meter == "Judged by the plant's meter."
