"""A warning or a forecast that is of no use must not get a kind verdict."""

import numpy as np
import pytest

from sunahead.history.local_time import Span
from sunahead.history.verdict import Judgement
from sunahead.report import LEADS_S, Reference
from sunahead.status import NO_FLAGS, Status
from support.history import DAY_S, NOON, WINDOW_S, new_writer, report_at, store


def judged(reports):
    with store(None, reports).reading() as reader:
        return Judgement.of(reader, Span())


def clouds(time_s, period_s=900):
    """The CSI of a sky that ends each period with 100 s of shade."""
    return 1.0 * (time_s % period_s < period_s - 100)


def hour(warns, period_s=900):
    return judged(report_at(s, clouds(s, period_s), warns(s)) for s in range(0, 3600, 10))


def test_a_perfect_warning_beats_every_rule_with_no_camera():
    judgement = hour(lambda s: s % 900 >= 800 - WINDOW_S)
    assert judgement.headline().startswith("4 of 4 shadings were warned of, typically 120 s")
    assert (judgement.evidence.f1, judgement.forecast_share) == (1, 1)
    assert judgement.evidence.warned_share == pytest.approx(120 / 800, abs=0.01)
    assert judgement.evidence.no_camera_f1 == pytest.approx(2 * 120 / (800 + 120), abs=0.02)
    assert "did better than a rule with no camera" in judgement.findings()[-1]


@pytest.mark.parametrize(("period_s", "counts"), [(900, (4, 0, 4)), (300, (1, 1, 0))])
def test_a_stuck_warning_is_called_useless_however_close_the_clouds_are(period_s, counts):
    judgement = hour(lambda _: True, period_s)
    tally = judgement.tally
    assert (tally.shadings, tally.shadings_warned, tally.false_warnings) == counts
    assert judgement.headline().startswith("The warning was nearly always on, so it told nothing.")
    assert "100% of the sunny time" in " ".join(judgement.findings())
    assert "did no better than a rule with no camera" in judgement.findings()[-1]


def test_a_warning_that_is_stuck_under_a_clear_sky_is_told_by_its_length():
    tally = judged(report_at(s, 1, True) for s in range(0, 3601, 30)).tally
    assert tally.sentence() == "There were no shadings; 1 false alarm, lasting 60 minutes in all."


@pytest.mark.parametrize("lag_s", [5, 40])
def test_persistence_earns_nothing_from_a_meter_that_lags(lag_s):
    judgement = judged(
        report_at(s, clouds(s), not clouds(s), reference_csi=clouds(max(0, s - lag_s)))
        for s in range(0, 3600, 5)
    )
    assert judgement.headline().startswith("0 of 4 shadings were warned of")
    assert "too late for 4" in judgement.findings()[0]


@pytest.mark.parametrize(("foresight", "share"), [(1, 0), (0, 1)], ids=["perfect", "persistence"])
def test_the_error_in_watts_stands_beside_that_of_the_meter_alone(foresight, share):
    evidence = judged(
        report_at(
            s,
            clouds(s + foresight * LEADS_S),
            clear_w=10_000,
            reference=Reference("ac_power", 2000 + 8000 * clouds(s)),
        )
        for s in range(0, 910 + 60, 10)
    ).evidence
    held_w = 8000 * np.sqrt(12 / 91)
    assert (evidence.rmse_w, evidence.meter_alone_rmse_w) == pytest.approx((share * held_w, held_w))


def test_daylight_with_no_forecast_counts_against_it_and_a_night_does_not():
    """A day of 12 hours, of which 3 have no forecast. On the next, the camera is dead."""
    writer = new_writer(None)
    for time_s in range(0, DAY_S, 60):
        status = Status.NIGHT if time_s >= DAY_S / 2 else Status.NO_SUN
        sees = time_s < 9 * 3600
        writer.add(report_at(time_s, 1) if sees else report_at(time_s, None, status=status))
    for time_s in range(DAY_S, 2 * DAY_S, 60):
        writer.add_outage(NOON + time_s, NO_FLAGS)
    with writer.reading() as reader:
        shares = [Judgement.of(reader, Span(NOON, NOON + n * DAY_S)).forecast_share for n in (1, 2)]
    assert shares == pytest.approx([9 / 12, 9 / 24], abs=0.01)
