from dataclasses import replace
from datetime import UTC, datetime

from sunahead.status import Status
from sunahead_hil.simulator import cumulus_sky
from support.sky import frames_of, reports_of


def test_a_hidden_sun_is_not_coasted_past_sunset():
    frames = frames_of(cumulus_sky(22, cover=0), 80)
    frames += frames_of(cumulus_sky(22, cover=1), 900, 30, start_s=80)
    start_s = datetime(2026, 3, 20, 17, 58, tzinfo=UTC).timestamp()  # sunset is at 18:10
    dated = [replace(frame, unix_s=start_s + frame.time_s, dated=True) for frame in frames]
    reports = reports_of(dated, site={"latitude": 0, "longitude": 0})
    assert reports[25].forecast
    assert reports[-1].status is Status.NIGHT
