"""Scores of forecasts whose errors are known by construction."""

from dataclasses import astuple
from types import SimpleNamespace

import numpy as np
import pytest

from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.report import LEADS_S, Report
from sunahead.status import Status
from sunahead_hil.scoring import Period, Truth, follow, score_sky
from sunahead_hil.scoring.alterations import alter
from sunahead_hil.scoring.baselines import Baseline
from sunahead_hil.scoring.dmd_gain import compare_orders
from sunahead_hil.scoring.feed import as_dni
from sunahead_hil.scoring.maps import MapScorer
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.scoring.warning_scores import CountdownScore, Shading, WarningRun
from sunahead_hil.simulator import Camera, cumulus_sky, lone_cloud_sky

TIMES_S = np.arange(0.0, 1000, 10)
LOGGED_S = np.arange(0.0, 1700, 10)
TRUTH = Truth.of(LOGGED_S, (LOGGED_S < 500) | (LOGGED_S >= 700))
OUTCOMES = TRUTH.at(TIMES_S[:, None] + LEADS_S)


def scored(csi, warned_s=(0, 0), spread=0.0):
    warning = (warned_s[0] <= TIMES_S) & (warned_s[1] > TIMES_S)
    forecasts = Forecasts(csi, csi - spread, csi + spread, 1 - csi, warning)
    return score_sun(TIMES_S, forecasts, TRUTH, window_s=120)


def test_a_perfect_forecast():
    score = scored(OUTCOMES, warned_s=(380, 700))
    lead = score.leads[60]
    assert (lead.rmse, lead.skill, lead.brier, lead.coverage, lead.samples) == (0, 1, 0, 1, 100)
    assert (score.balanced_accuracy, score.warning.f1, score.warning.median_lead_s) == (1, 1, 120)


def test_holding_the_reference_has_no_skill():
    lead = scored(np.repeat(OUTCOMES[:, :1], len(LEADS_S), axis=1)).leads[60]
    assert (lead.rmse, lead.skill) == pytest.approx((0.12**0.5, 0))
    assert (lead.brier, lead.coverage) == pytest.approx((0.12, 0.88))


def test_a_constant_has_skill_and_warns_of_nothing():
    score = scored(np.full_like(OUTCOMES, 0.8), spread=0.2)
    lead = score.leads[300]
    assert lead.skill == pytest.approx(lead.constant_skill) == pytest.approx(1 - 0.4 / 0.4**0.5)
    assert (lead.coverage, score.balanced_accuracy, score.warning.f1) == (0.8, 0.5, 0)


@pytest.mark.parametrize(
    ("warned_s", "counts", "warned", "lead_s"),
    [((440, 900), (6, 20, 6), 1, 60), ((300, 450), (7, 8, 5), 0, np.nan)],
)
def test_the_warning_is_judged_only_in_sunshine(warned_s, counts, warned, lead_s):
    warning = scored(OUTCOMES, warned_s).warning
    assert (warning.hits, warning.false_alarms, warning.misses) == counts
    assert (warning.shadings, warning.shadings_warned) == (1, warned)
    np.testing.assert_equal(warning.median_lead_s, lead_s)


def test_a_frame_without_a_forecast_has_sun_or_shade_wrong():
    score = scored(np.where(OUTCOMES[:, :1] < 0.5, np.nan, OUTCOMES))
    assert (score.balanced_accuracy, score.leads[60].samples) == (0.5, 80)


def test_each_shading_and_false_warning_is_counted():
    warning = np.isin(TIMES_S, [100, 110, 200, 450, 460, 470, 480, 490, 500])
    score = WarningRun(TIMES_S, warning, TRUTH, window_s=120).score()
    assert score.each_shading == [Shading(500, 500, 50, None, length_s=200, depth=1)]
    assert (score.false_warnings, score.median_lead_after_sun_s) == (2, 50)


def test_a_stuck_warning_warns_of_nothing_and_scores_what_no_camera_scores():
    score = WarningRun(TIMES_S, TIMES_S >= 0, TRUTH, window_s=120).score()
    assert (score.shadings, score.shadings_warned, score.warned_share) == (1, 0, 1)
    assert (score.f1, score.median_lead_after_sun_s) == (score.always_on_f1, 0)


def test_a_logger_that_is_faster_than_the_camera_shows_shade_between_frames():
    logged_s = np.arange(0.0, 1200)
    truth = Truth.of(logged_s, (logged_s < 503) | (logged_s > 506))
    score = WarningRun(TIMES_S, (TIMES_S >= 450) & (TIMES_S < 510), truth, window_s=120).score()
    assert [(each.unix_s, each.lead_s) for each in score.each_shading] == [(503, 53)]
    assert (score.hits, score.false_alarms, score.misses) == (6, 0, 6)


def test_the_countdown_is_judged_against_the_next_shading():
    begins_s = np.where(TIMES_S < 500, 510 - TIMES_S, np.where(TIMES_S > 900, 30, np.nan))
    forecasts = Forecasts(*[OUTCOMES] * 4, TIMES_S < 0, begins_s, onset_guessed=TIMES_S > 900)
    score = score_sun(TIMES_S, forecasts, TRUTH, window_s=120).countdown
    assert score == CountdownScore(50, 10, guessed_frames=9, median_guess_error_s=600)


def test_damped_persistence_starts_exactly_at_the_reading():
    """A rounding error there would make the skill at lead 0 about minus 10^15."""
    truth = Truth.of(LOGGED_S, np.random.default_rng(0).random(len(LOGGED_S)) ** 4)
    assert Baseline.of(truth, TIMES_S).csi[:, 0].tolist() == truth.at(TIMES_S).tolist()


def test_damped_persistence_pulls_the_reading_to_its_mean():
    csi = Baseline.of(TRUTH, np.array([590.0])).csi[0]
    np.testing.assert_allclose(csi, 5 / 6 * (1 - np.exp(-LEADS_S / 90)))


def test_the_baseline_knows_nothing_of_the_future():
    other = Truth.of(LOGGED_S, np.where(LOGGED_S > 720, 0.3, TRUTH.csi))
    ours, theirs = (Baseline.of(truth, TIMES_S[TIMES_S <= 720]) for truth in (TRUTH, other))
    np.testing.assert_array_equal(astuple(ours), astuple(theirs))
    assert (ours.p90 - ours.p10)[-1, 12] > 0.3


def test_pinball_loss_charges_for_width_and_more_for_a_miss():
    assert scored(OUTCOMES, spread=0.2).leads[60].pinball == pytest.approx(0.02)
    assert scored(OUTCOMES + 0.2).leads[60].pinball == pytest.approx(0.1)


def test_a_log_is_fed_to_the_pipeline_with_no_look_ahead():
    feed = as_dni(TRUTH)
    before, after, stale = (feed(Frame(None, 0, unix_s)) for unix_s in (499, 500, 2000))
    assert before.value > 0 and after.value == 0 and stale is None


def test_maps_are_scored_on_the_pixels_that_every_method_has():
    def report(time_s):
        def forecast_map(lead_s, method):
            change = lead_s / 1000 * {"frozen": 0.5, "dmd": 1}[method]
            return time_s / 1000 + change + np.array([[0, np.nan if method == "dmd" else 9]])

        scene = SimpleNamespace(
            cloud_map=lambda: np.full((1, 2), time_s / 1000), forecast_map=forecast_map
        )
        return Report(Frame(None, time_s, time_s), Status.OK, scene=scene)

    scorer = MapScorer(["frozen", "dmd"], [60])
    for time_s in [*range(0, 100, 11), 400]:
        scorer.verify(report(time_s))
        scorer.issue(report(time_s))
    frozen, dmd = (leads[60] for leads in scorer.scores().values())
    assert (frozen.skill, dmd.skill, dmd.pixel_share, dmd.maps) == pytest.approx((0.5, 1, 0.5, 2))


def test_frames_without_a_forecast_are_counted():
    night = (Frame(np.zeros((120, 160, 3), np.uint8), t, t) for t in range(0, 100, 10))
    trace = follow(night, period=Period(20, 60))
    assert trace.statuses == {"night": 5}
    assert np.isnan(trace.forecasts["blend"].csi).all()


def test_a_simulated_sky_is_scored_after_its_warm_up():
    scores = score_sky(cumulus_sky(1, Camera((160, 120)), cover=0), 150, 5, warm_up_s=100)
    assert (scores.frames, scores.frames_with_reference, scores.availability) == (10, 10, 1)
    assert scores.sun["blend"].leads[600].samples == 10


@pytest.mark.parametrize(
    ("alterations", "shape", "corner", "level"),
    [
        (["mirror"], (80, 120, 3), (0, -1), 200),
        (["turn=90", "mono"], (120, 80), (0, -1), 200),
        (["dim=0.5", "scale=0.5"], (40, 60, 3), (0, 0), 100),
        (["crop=0,0,0.5,0.75"], (60, 60, 3), (0, 0), 200),
    ],
)
def test_alterations(alterations, shape, corner, level):
    pixels = np.zeros((80, 120, 3), np.uint8)
    pixels[:4, :4] = 200
    (frame,) = alter([Frame(pixels, 0, 0)], alterations)
    assert frame.pixels.shape == shape
    assert np.all(frame.pixels[corner] == level)


@pytest.mark.parametrize("text", ["flip", "turn=45", "dim=nan", "crop=1,0,0,1", "scale=x"])
def test_an_unknown_alteration_is_refused_at_once(text):
    with pytest.raises(UserError, match="is not one of"):
        alter([], [text])


def test_each_order_of_dmd_is_scored_on_whole_maps():
    frames = (frame for frame, _ in lone_cloud_sky("dissolve").frames(160, 10))
    skills = {label: at_60_s for label, _, at_60_s, *_ in compare_orders("sky", frames).rows}
    by_order = [float(skills[f"`dmd`, order {order}"].rstrip("%")) for order in (1, 2, 3, 5)]
    assert len(set(by_order)) > 1 and min(by_order) > 30
