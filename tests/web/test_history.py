from dataclasses import replace

from sunahead.outputs.web.history import History
from sunahead.report import Report
from sunahead.status import Status
from support.fieldbus import FRAME, Sky, cloudy_report


def history_of(times_s, report=None):
    sky, history = Sky(), History()
    for time_s in times_s:
        sky.publish(replace(report or cloudy_report(), frame=replace(FRAME, time_s=time_s)))
        history.note(sky.board.read())
    return history


def test_it_pairs_what_came_with_what_was_said_for_the_chosen_lead():
    chart = history_of([0, 2, 4, 6, 8]).chart(150)
    assert chart["time_s"] == [-8, -2]
    assert chart["came"]["csi"] == [0.98, 0.98]
    assert chart["said"]["csi"] == [0.1, 0.1]
    assert chart["said"]["ac_w"] == [1700, 1700]


def test_it_reaches_back_just_far_enough_for_the_longest_lead():
    history = history_of(range(0, 6000, 6))
    assert history.chart(600)["time_s"][0] == -2400
    assert history.chart(0)["time_s"][0] == -1800


def test_a_time_with_no_forecast_is_a_gap():
    assert history_of([0], Report(FRAME, Status.NO_SUN)).chart(60)["came"]["csi"] == [None]


def test_a_new_source_starts_a_new_past():
    assert history_of([500, 510, 0]).chart(60)["time_s"] == [0]
