from dataclasses import replace

from sunahead.outputs.web.recent import RecentForecasts
from sunahead.report import Report
from sunahead.status import Status
from support.fieldbus import FRAME, Sky, cloudy_report


def recent_of(times_s, report=None):
    sky, recent = Sky(), RecentForecasts()
    for time_s in times_s:
        sky.publish(replace(report or cloudy_report(), frame=replace(FRAME, time_s=time_s)))
        recent.add(sky.store.read())
    return recent


def test_it_pairs_what_came_with_what_was_said_for_the_chosen_lead():
    chart = recent_of([0, 2, 4, 6, 8]).chart(150)
    assert chart["time_s"] == [-8, -2]
    assert chart["seen"]["csi"] == [0.98, 0.98]
    assert chart["forecast"]["csi"] == [0.1, 0.1]
    assert chart["forecast"]["ac_w"] == [1700, 1700]


def test_it_reaches_back_just_far_enough_for_the_longest_lead():
    recent = recent_of(range(0, 6000, 6))
    assert recent.chart(600)["time_s"][0] == -2400
    assert recent.chart(0)["time_s"][0] == -1800


def test_a_time_with_no_forecast_is_a_gap():
    assert recent_of([0], Report(FRAME, Status.NO_SUN)).chart(60)["seen"]["csi"] == [None]


def test_a_new_source_starts_a_new_past():
    assert recent_of([500, 510, 0]).chart(60)["time_s"] == [0]
