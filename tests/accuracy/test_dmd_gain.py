"""DMD must earn its place. Every test here fails if it predicts no change."""

from sunahead_hil.scorecard.recordings import frames_in, wide_lens_frames
from sunahead_hil.scorecard.table import AFTERNOON
from sunahead_hil.scoring.dmd_gain import dmd_gain, dmd_gain_on_cumuli


def test_it_lowers_the_error_of_a_real_fisheyes_maps(skies):
    for at_30_s, at_60_s, *_ in dmd_gain(frames_in(skies / "fisheye-3s", 2.9)).maps.values():
        assert min(at_30_s, at_60_s) >= 0.03


def test_it_lowers_that_of_a_real_wide_lens_and_costs_little_at_its_sun(skies):
    gain = dmd_gain(*wide_lens_frames(skies, AFTERNOON))
    for at_30_s, at_60_s, *_ in gain.maps.values():
        assert min(at_30_s, at_60_s) >= 0.02
    assert min(gain.sun) >= -0.01


def test_it_adds_to_what_is_served_under_simulated_cumuli():
    *_, at_120_s, at_180_s = dmd_gain_on_cumuli(range(2100, 2103)).sun
    assert min(at_120_s, at_180_s) >= 0.01
