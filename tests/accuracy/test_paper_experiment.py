"""Manning and Baldick's experiment: frames 2 s apart, and a lone cloud that is due at 370 s."""

import numpy as np
import pytest

from sunahead_hil.scoring.lone_cloud import TIMES_S, expected_onsets_s
from sunahead_hil.simulator import SHADE_DUE_S, lone_cloud_sky
from support.sky import frames_of, reports_of

HEADINGS_DEG = [20, 140, 260]


def onsets_s(fate, heading_deg, from_s):
    onsets = expected_onsets_s(fate, heading_deg, seed=heading_deg)
    return {method: each[from_s <= TIMES_S] for method, each in onsets.items()}


@pytest.mark.parametrize("heading_deg", HEADINGS_DEG)
def test_a_dissolving_cloud_is_called_from_30_s_on(heading_deg):
    onsets = onsets_s("dissolve", heading_deg, from_s=30)
    assert np.isinf(onsets["dmd"]).mean() >= 0.96
    assert np.isinf(onsets["blend"]).mean() >= 0.9
    # Even a frozen cloud casts no shade once it has really gone, so only the first half counts.
    assert np.isfinite(onsets["frozen"][:80]).mean() >= 0.9


def test_so_is_a_large_one_that_dissolves_slowly_enough_to_look_steady():
    onsets = expected_onsets_s("dissolve", 232, seed=1045)
    assert np.isinf(onsets["blend"][TIMES_S >= 30]).mean() >= 0.85


@pytest.mark.parametrize("heading_deg", HEADINGS_DEG)
def test_a_steady_cloud_is_timed(heading_deg):
    onsets = onsets_s("steady", heading_deg, from_s=60)
    assert (np.abs(onsets["dmd"] - SHADE_DUE_S) <= 15).mean() >= 0.9
    from_90_s = onsets["blend"][TIMES_S[TIMES_S >= 60] >= 90]
    assert (np.abs(from_90_s - SHADE_DUE_S) <= 20).mean() >= 0.9


def test_a_growing_cloud_is_forecast_to_grow_and_to_bring_shade():
    reports = reports_of(frames_of(lone_cloud_sky("grow", 80, 80), 200, 2))[30:]
    assert all(report.forecast.csi.min() < 0.5 for report in reports)
    grown, frozen = (
        sum(np.nansum(report.scene.forecast_map(60, method)) for report in reports[::5])
        for method in ("dmd", "frozen")
    )
    assert grown > 1.03 * frozen


def test_a_cloud_that_passes_by_brings_none():
    onsets = onsets_s("pass-by", 200, from_s=60)
    assert all(np.isinf(each).all() for each in onsets.values())
