"""Time that could not be judged is its own state, and never passes for a sky with no shade."""

import random
from dataclasses import replace

import pytest

from sunahead.history.coverage import Coverage
from sunahead.history.database import FILE_NAME
from sunahead.history.export import rows
from sunahead.history.local_time import Span
from sunahead.history.reader import read_history
from sunahead.history.verdict import Judgement
from sunahead.status import NO_FLAGS, Flag, Status
from support.history import BERLIN, DAY_S, NOON, made_up_day, new_writer, report_at, store

HOUR_S = 3600


def judged(folder):
    with read_history(folder / FILE_NAME) as reader:
        return Judgement.of(reader, Span())


def sunny(start_s, end_s, step_s=60, **fields):
    return [report_at(time_s, 1, **fields) for time_s in range(start_s, end_s + 1, step_s)]


def play_with_faults(folder, reports, chance):
    """Each fault lasts for up to 20 minutes, and another follows within the hour."""
    writer, fault, until_s = new_writer(folder), None, 0
    faults = ["stop", "power cut", "dead camera", "lost frames", "no sun", "hidden", "rehearsal"]
    for at, report in enumerate(reports):
        unix_s = report.frame.unix_s
        if unix_s >= until_s or at >= len(reports) - 3:
            fault = None if fault or not 3 <= at < len(reports) - 3 else chance.choice(faults)
            until_s = (
                unix_s + (chance.choice([60, 150, 1200]) if fault else HOUR_S) * chance.random()
            )
            if fault == "stop":
                writer.close(60)
            if fault in ("stop", "power cut"):
                writer = new_writer(folder)
        match fault:
            case None:
                writer.add(report)
            case "dead camera":
                writer.add_outage(unix_s, NO_FLAGS)
            case "no sun":
                writer.add(replace(report, status=Status.NO_SUN, forecast=None))
            case "hidden":
                writer.add(replace(report, flags=Flag.SUN_OUT_OF_VIEW))
            case "rehearsal":
                writer.add(replace(report, flags=Flag.REHEARSAL))
        writer.wait(60)
    writer.close(60)


def runs_of_shade(reports):
    runs = [[]]
    for report in reports:
        if report.forecast.csi[0] < 0.5:
            runs[-1].append(report.frame.unix_s)
        elif runs[-1]:
            runs.append([])
    return [run for run in runs if run]


@pytest.mark.parametrize("seed", range(6))
def test_every_shading_is_listed_or_inside_a_marked_gap(tmp_path, seed):
    """Shade of one or two frames may pass between two that came, as it does between any two."""
    day = [report for report in made_up_day(2 + seed % 2) if report.forecast]
    play_with_faults(tmp_path, day, random.Random(seed))
    with read_history(tmp_path / FILE_NAME) as reader:
        shadings = [event for event in reader.events(Span()) if event.kind == "shading"]
        coverage = Coverage.of(reader, Span())
    listed = [(event.unix_s, event.unix_s + event.length_s) for event in shadings]
    gaps = [(gap.unix_s, gap.end_s) for gap in coverage.gaps]

    def within(spans, unix_s):
        return any(start_s <= unix_s <= end_s for start_s, end_s in spans)

    runs = [run for run in runs_of_shade(day) if len(run) > 2]
    assert len(runs) > 5
    for run in runs:
        assert any(within(listed, s) for s in run) or all(within(gaps, s) for s in run)
    assert coverage.daylight_s == day[-1].frame.unix_s - day[0].frame.unix_s
    assert 0.02 < coverage.unjudged_s / coverage.daylight_s < 0.4


def test_four_missing_frames_do_not_erase_the_shadings_after_them(tmp_path):
    shade = [(600, 1320), (1500, 1600), (1750, 1850)]
    times_s = (time_s for time_s in range(0, 2400, 2) if not 596 <= time_s < 604)
    store(tmp_path, (report_at(s, not any(a <= s < b for a, b in shade)) for s in times_s))
    assert judged(tmp_path).headline() == "1 shading could not be judged; no false alarms."
    with read_history(tmp_path / FILE_NAME) as reader:
        assert [(e.unix_s - NOON, e.length_s) for e in reader.events(Span())] == [(604, 1246)]
        assert list(rows(reader, "gaps", Span(), BERLIN)) == [
            ["2026-06-01T12:09:54+02:00", 10, "no_pictures"]
        ]
        assert [row[-1] for row in rows(reader, "minutes", Span(), BERLIN)][8:12] == [0, 6, 4, 0]


def test_a_restart_during_a_shading_marks_it_as_cut_short_and_lists_the_rest(tmp_path):
    for times_s in range(0, 137, 2), range(150, 600, 2):
        store(tmp_path, (report_at(s, not 120 <= s < 400) for s in times_s))
    with read_history(tmp_path / FILE_NAME) as reader:
        listed = [(e.outcome, e.length_s, e.cut_short) for e in reader.events(Span())]
        assert listed == [("missed", 16, 1), ("unjudged", 250, 0)]
        assert list(reader.minutes(Span()))[2].covered_s == 18 + 28


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(Flag.SUN_OUT_OF_VIEW, "with the sun out of view and no meter"), (Flag.REHEARSAL, "of rehe")],
)
def test_shade_that_nobody_could_confirm_stays_out_of_the_verdict(tmp_path, flags, cause):
    store(tmp_path, (report_at(s, s < 600, True, flags=flags) for s in range(0, 1201, 60)))
    assert judged(tmp_path).headline() == "Nothing could be judged."
    assert judged(tmp_path).findings()[0].startswith(f"Not judged: 20 min {cause}")


def test_a_dead_camera_judges_nothing(tmp_path):
    writer = new_writer(tmp_path)
    for time_s in range(0, HOUR_S + 1, 30):
        writer.add_outage(NOON + time_s, NO_FLAGS)
    writer.close(60)
    assert [judged(tmp_path).headline(), judged(tmp_path).findings()[0]] == [
        "Nothing could be judged.",
        "Not judged: 60 min with no pictures from the camera.",
    ]


def test_time_with_the_daemon_off_counts_against_the_forecast(tmp_path):
    store(tmp_path, sunny(0, HOUR_S))
    store(tmp_path, sunny(2 * HOUR_S, 4 * HOUR_S))
    judgement = judged(tmp_path)
    assert judgement.forecast_share == 0.75
    assert judgement.headline() == (
        "No shading was seen in the time that could be judged; no false alarms. "
        "25% of the daylight could not be judged."
    )


def test_a_board_that_is_off_at_night_has_no_gap_but_one_that_misses_a_day_has(tmp_path):
    for day in 0, 1, 3:
        store(tmp_path, sunny(day * DAY_S, day * DAY_S + HOUR_S))
    assert judged(tmp_path).coverage.unjudged_s == pytest.approx(HOUR_S, abs=200)


def test_a_board_that_starts_in_1970_has_not_been_off_since_then(tmp_path):
    store(tmp_path, (report_at(s, 1, unix_s=s + NOON * (s > 300)) for s in range(0, 900, 60)))
    assert judged(tmp_path).headline() == "There were no shadings; no false alarms."
