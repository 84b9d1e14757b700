"""The rules that judge shadings and warnings, for the history and for `score` alike."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.history.events import EventTracker
from sunahead.history.local_time import Span
from sunahead.history.tally import Tally
from sunahead.report import ReadingState, Reference
from sunahead.status import Flag
from sunahead_hil.scoring import Truth, follow
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator import lone_cloud_sky
from support.history import NOON, WINDOW_S, made_up_day, new_writer, report_at, store

FRAMES = {"o": (1.0, False), "w": (1.0, True), "#": (0.0, True), "?": (None, False)}


def reports_of(pattern, step_s=10, **fields):
    """o is sun, w a warning, # shade, ? no forecast, and a space no frame."""
    signs = [(step_s * at, sign) for at, sign in enumerate(pattern) if sign != " "]
    return [report_at(time_s, *FRAMES[sign], **fields) for time_s, sign in signs]


def tracked(reports, window_s=40):
    tracker = EventTracker(window_s)
    return sorted([event for report in reports for event in tracker.add(report)] + tracker.finish())


def outcomes(events):
    return [(e.unix_s - NOON, e.missed_because or e.outcome, e.warning_s) for e in events]


WARNED_AT_50 = [(20, "true", 30), (50, "warned", 30)]
CASES = {
    "in time": ("oowww##o", WARNED_AT_50),
    "no warning": ("ooo##o", [(30, "no_warning", 0)]),
    "one frame ahead": ("ooow##o", [(30, "true", 10), (40, "too_late", 10)]),
    "far too early": ("o" + "w" * 9 + "#", [(10, "false", 90), (100, "too_early", 90)]),
    "in vain": ("oowwoooo#", [(20, "false", 20), (80, "no_warning", 0)]),
    "taken back": ("oowwoo#", [(20, "true", 20), (60, "no_warning", 0)]),
    "one frame lost": ("oow?w#", WARNED_AT_50),
    "short gaps": ("oowww#w#www##ooow#oooooooooo", WARNED_AT_50),
    "a gap under one warning": ("oowww#" + "w" * 11 + "#ooooo", WARNED_AT_50),
    "a tail": ("oowww#wwwoooooooo", WARNED_AT_50),
    "a long tail": ("oowww#wwwwwwoooooo", [*WARNED_AT_50, (60, "false", 60)]),
    "a long gap": ("oowww#ooooooooo#", [*WARNED_AT_50, (150, "no_warning", 0)]),
    "cut off": ("ooww", [(20, "unjudged", 10)]),
    "frames lost": ("oooww    oooo", [(30, "unjudged", 10)]),
    "onset unseen": ("ooo????##", [(70, "unjudged", 0)]),
    "frames lost at the onset": ("ooo    ##oo#", [(70, "unjudged", 0)]),
    "begins in shade": ("###oo#ooo", [(0, "unjudged", 0)]),
}


@pytest.mark.parametrize(("pattern", "expected"), CASES.values(), ids=CASES)
def test_each_shading_and_warning_is_judged(pattern, expected):
    assert outcomes(tracked(reports_of(pattern))) == expected


@pytest.mark.parametrize(("pattern", "step_s"), [("oow#", 60), ("oo" + "w" * 9 + "#", 2)])
def test_neither_one_slow_frame_nor_a_few_fast_ones_leave_time_to_act(pattern, step_s):
    assert tracked(reports_of(pattern, step_s), WINDOW_S)[-1].missed_because == "too_late"


def test_a_shading_has_its_depth_length_and_lost_energy():
    csi = [1, 1, 0.25, 0.1, 1, 1, 0.25, 1, 1]
    (shading,) = tracked(report_at(10 * at, each, clear_w=36_000) for at, each in enumerate(csi))
    assert (shading.depth, shading.length_s, shading.sun_before_s) == (0.9, 50, 20)
    assert shading.lost_wh == pytest.approx(80 * (0.75 + 0.9 + 0.75))


def test_the_picture_is_small_and_from_when_the_warning_rose():
    reports = [
        replace(each, frame=replace(each.frame, pixels=np.full((480, 640, 3), 20 * at, np.uint8)))
        for at, each in enumerate(reports_of("oowww##o"))
    ]
    picture = cv2.imdecode(np.frombuffer(tracked(reports)[-1].picture, np.uint8), cv2.IMREAD_COLOR)
    assert (picture.shape, picture.mean()) == ((180, 240, 3), pytest.approx(40, abs=2))


def test_an_estimate_made_with_the_sun_out_of_view_is_no_observation():
    assert tracked(reports_of("ooo##o", flags=Flag.SUN_OUT_OF_VIEW)) == []
    (shading,) = tracked(reports_of("ooo##o", flags=Flag.SUN_OUT_OF_VIEW | Flag.CSI_FROM_REFERENCE))
    assert shading.judged_by == "meter"


def test_a_warning_in_watts_is_judged_by_the_power_and_not_by_shade():
    def judged(limited):
        return tracked(
            report_at(
                10 * at,
                0.9,
                2 <= at < 7,
                clear_w=10_000,
                warning_below_w=8000,
                reference=Reference("ac_power", 6000 if at in (5, 6) else 9000, limited),
            )
            for at in range(15)
        )

    events = judged(limited=False)
    assert outcomes(events) == WARNED_AT_50
    assert (events[1].depth, events[1].below_w, events[1].judged_by) == (0.25, 8000, "meter")
    assert Tally.of(events).sentence().startswith("1 of 1 drop below 8 kW was warned of")
    assert outcomes(judged(limited=True)) == [(20, "false", 50)], "a limit is not the sky's doing"


@pytest.mark.parametrize("state", [ReadingState.LATE, ReadingState.LIMITED])
def test_a_reading_that_is_not_the_available_power_judges_no_forecast(state):
    tracker, reading = EventTracker(WINDOW_S), Reference("ac_power", 100)
    for time_s in range(0, 200, 10):
        tracker.add(report_at(time_s, 1, clear_w=8000, reference=reading, reading_state=state))
    assert tracker.take_evidence().rmse_w is None


def test_the_page_sees_a_shading_that_is_not_over_yet(tmp_path):
    writer = new_writer(tmp_path)
    for report in reports_of("oowww####"):
        writer.add(report)
    for _ in ("unfinished", "saved"):
        with writer.reading() as reader:
            assert [e.length_s for e in reader.events(Span()) if e.kind == "shading"] == [30]
        writer.close(60)


def test_a_warning_that_the_night_cuts_off_does_not_wait_for_the_morning():
    tracker = EventTracker(30)
    reports = [report_at(10 * at, *FRAMES[sign]) for at, sign in enumerate("ooww?????")]
    assert [event.outcome for report in reports for event in tracker.add(report)] == ["unjudged"]


def test_the_meter_overrules_the_camera_while_it_can_be_believed():
    meter, camera = [1, 1, 0.1, 1, 1, None, None], [1, 0, 1, 1, 1, 1, 0]
    events = tracked(report_at(60 * at, camera[at], reference_csi=meter[at]) for at in range(7))
    assert [(e.unix_s - NOON, e.judged_by) for e in events] == [(120, "meter"), (360, "camera")]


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


@pytest.mark.parametrize("metered", [False, True])
def test_counts_equal_those_of_score_through_outages(metered):
    reports = [each for at, each in enumerate(made_up_day(2, metered=metered)) if at % 97 > 8]
    assert_agrees_with_score(tracked(reports, WINDOW_S), reports)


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
