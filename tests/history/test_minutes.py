import math

import pytest

from sunahead.history.minutes import MinuteAverager
from sunahead.report import LEADS_S, Reference
from sunahead.status import NO_FLAGS, Flag, Status
from support.history import NOON, report_at


def minutes_of(reports):
    averager = MinuteAverager()
    return [row for report in reports for row in averager.add(report)] + averager.finish()


def foreseeing(time_s, **fields):
    """CSI rises steadily, and the forecast knows it."""
    return report_at(time_s, (time_s + LEADS_S) / 2000, clear_w=10_000, **fields)


def test_a_perfect_forecast_equals_what_came_in_the_row_that_it_was_for():
    rows = minutes_of(map(foreseeing, range(0, 420, 2)))
    assert [row.unix_s - NOON for row in rows] == list(range(0, 420, 60))
    assert rows[6].csi == pytest.approx(389 / 2000, abs=1e-3)
    for lead_s in 60, 120, 300:
        for name in "csi", "ghi_w_m2", "ac_w":
            said = [getattr(row, f"forecast_{lead_s}s_{name}") for row in rows]
            came = [getattr(row, name) for row in rows]
            assert said == [None] * (lead_s // 60) + came[lead_s // 60 :]


def test_a_row_holds_the_reference_and_every_flag_and_leaves_out_what_is_no_number():
    [row] = minutes_of(
        [
            report_at(0, 1, True, reference=Reference("ghi", 700), reference_csi=0.9),
            report_at(10, 0.5, reference=Reference("ghi", 500), flags=Flag.LEARNING),
            report_at(20, math.nan, reference=Reference("ghi", math.inf), flags=Flag.FIT_FAILED),
            report_at(25, None),
        ]
    )
    assert (row.status, row.flags, row.covered_s) == ("ok", Flag.LEARNING | Flag.FIT_FAILED, 25)
    assert (row.csi, row.warning, row.ac_w) == (0.75, 0.333, None)
    assert (row.reference_kind, row.reference, row.reference_csi) == ("ghi", 600, 0.9)


def test_a_short_outage_does_not_name_the_minute_however_often_it_is_noted():
    averager = MinuteAverager()
    for time_s in range(0, 50, 10):
        averager.add(report_at(time_s, 1))
    for quarter in range(40):
        averager.add_status(NOON + 48 + quarter / 4, Status.STALE, NO_FLAGS)
    assert averager.finish()[0].status == "ok"


@pytest.mark.parametrize("jump_s", [-3600, -180, 120, 10 * 365 * 86_400])
def test_no_forecast_is_matched_across_a_jump_of_the_clock(jump_s):
    def clock(time_s):
        return NOON + time_s + jump_s * (time_s >= 360)

    rows = minutes_of(foreseeing(time_s, unix_s=clock(time_s)) for time_s in range(0, 720, 10))
    assert [row.unix_s for row in rows] == [clock(time_s) for time_s in range(0, 720, 60)]
    assert [row.forecast_120s_csi for row in rows[6:]] == [None, None, *(r.csi for r in rows[8:])]


def test_a_clock_that_is_set_back_a_little_repeats_no_row():
    reports = (report_at(s, 1, unix_s=NOON + s - 5 * (s > 60)) for s in range(0, 120, 2))
    assert [row.unix_s - NOON for row in minutes_of(reports)] == [0, 60]
