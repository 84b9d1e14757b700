"""Floors under the forecast at the sun, from the camera alone and with the plant's reference.

The default weights were fitted to the real afternoon, among others, but not to the simulated sky.
One short sky only guards against regressions; `make figures` pools many.
"""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.report import LEADS_S, Reference
from sunahead_hil.scoring import Truth
from sunahead_hil.scoring.feed import as_polled
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator import Camera, cumulus_sky
from sunahead_hil.simulator.sky import START_UNIX_S
from sunahead_hil.trial import Logger, Timing, open_trial
from support.sky import frames_of


def scores_by_source(frames, truth, from_s, curtailed_s, site, ahead_of_utc_s=0.0):
    """The camera alone has no site. A reference has one, and a plant, as a user's would."""
    config = Config.model_validate({"site": site, "plant": {"kwp": 10}})
    clear_sky_model = ClearSkyModel(config.site, config.plant)
    as_share = as_polled("dni", truth.unix_s, truth.csi)

    def dni(frame, clear_sky):
        share = as_share(frame)
        return share and Reference("dni", share.value * clear_sky.dni.clear[0])

    def ac_power(frame, clear_sky):
        """It lags by 5 s, and is limited for a spell without saying so."""
        ac_w = clear_sky.ac_w.at(truth.at(np.array(frame.unix_s - 5)))[0]
        is_limited = curtailed_s[0] <= frame.unix_s < curtailed_s[1]
        return Reference("ac_power", min(ac_w, 3000 + frame.unix_s % 7) if is_limited else ac_w)

    feeds = {"dni": dni, "ac_power": ac_power}
    alone, serving = Pipeline(Config()), {source: Pipeline(config) for source in feeds}
    times_s, issued = [], {source: [] for source in ("camera", *feeds)}
    for frame in frames:
        camera = alone.forecast_sky(frame)
        times_s.append(frame.unix_s)
        issued["camera"].append(alone.serve(camera, None).forecast)
        camera = replace(camera, clear_sky=clear_sky_model.at(frame.unix_s - ahead_of_utc_s))
        for source, feed in feeds.items():
            report = serving[source].serve(camera, feed(frame, camera.clear_sky))
            issued[source].append(report.forecast)
    first = np.searchsorted(times_s, from_s)
    return {
        source: score_sun(np.array(times_s[first:]), Forecasts.stack(each[first:]), truth, 120)
        for source, each in issued.items()
    }


@pytest.fixture(scope="module")
def afternoon(skies):
    folder = skies / "pi-wide-10s"
    timing = Timing(begin="13:00", end="14:57")
    day = open_trial(folder, None, timing, Logger(folder / "reference.csv"))
    begin_s, end_s = day.period
    offset_s = day.recording.start_unix_s - day.timeline.start_s
    entries = day.recording.between(begin_s + offset_s - 1800, end_s + offset_s)
    frames = (
        replace(each.frame, unix_s=day.timeline.place(each)) for each in entries if each.frame
    )
    # The limit begins under a clear sun at 14:00, and lasts into broken cloud.
    curtailed_s, site = (begin_s + 3600, begin_s + 4500), {"latitude": 6.9, "longitude": 79.9}
    return scores_by_source(frames, day.truth, begin_s, curtailed_s, site, 5.5 * 3600)


@pytest.fixture(scope="module")
def hunting_field():
    sky, times_s = cumulus_sky(78, Camera(hunting=0.2)), np.arange(0, 2400, 3.0)
    truth = Truth.of(START_UNIX_S + times_s, [sky.csi(time_s) for time_s in times_s])
    curtailed_s = START_UNIX_S + 900, START_UNIX_S + 1200
    frames, site = frames_of(sky, 1800, 6), {"latitude": 40, "longitude": 0}
    return scores_by_source(frames, truth, START_UNIX_S + 300, curtailed_s, site)


@pytest.mark.parametrize("source", ["dni", "ac_power"])
@pytest.mark.parametrize("sky", ["afternoon", "hunting_field"])
def test_with_the_reference_it_beats_persistence(request, sky, source):
    leads = request.getfixturevalue(sky)[source].leads
    assert min(leads[lead_s].skill for lead_s in LEADS_S[2:]) >= 0
    # The rival here holds the true CSI. A plant that is held back in silence gives the picture's.
    assert leads[10].skill >= (0 if source == "dni" else -0.18)
    assert leads[30].skill >= (0.10 if source == "dni" else 0.08)
    assert leads[60].skill >= (0.20 if source == "dni" else 0.18)


@pytest.mark.parametrize(
    ("lead_s", "floor"), [(30, 0.05), (60, 0.15), (120, 0.22), (180, 0.22), (300, 0.22)]
)
def test_the_camera_alone_beats_damped_persistence(afternoon, lead_s, floor):
    assert afternoon["camera"].leads[lead_s].damped_skill >= floor


def test_the_warning_is_mostly_right(afternoon):
    assert afternoon["camera"].warning.f1 >= 0.7


def test_a_countdown_that_is_not_flagged_keeps_time(hunting_field):
    countdown = hunting_field["camera"].countdown
    assert countdown.timed_frames >= 10
    assert countdown.median_error_s <= 15


def test_the_band_is_honest_and_better_than_one_without_a_camera(hunting_field):
    at_60_s = hunting_field["camera"].leads[60]
    assert 0.75 <= at_60_s.coverage <= 0.9
    assert at_60_s.pinball_skill >= 0.3
