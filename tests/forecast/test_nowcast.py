"""CSI now from a picture and a reference whose faults are known."""

import numpy as np
import pytest

from sunahead.forecast.nowcast import Nowcast


def broken(times_s):
    return np.clip(0.6 + 2 * np.sin(times_s / 19) + 1.5 * np.sin(times_s / 47), 0, 1)


def follow(nowcast, step_s, picture, reference):
    times_s = np.arange(0, 1500, step_s)
    nows = [nowcast.update(t, step_s, picture(t), reference(t)) for t in times_s]
    return times_s, np.array([now.csi for now in nows])


@pytest.mark.parametrize(("step_s", "lag_s"), [(2, 0), (2, 5), (10, 0), (10, 5), (4, 20), (4, -10)])
def test_the_lag_is_learned(step_s, lag_s):
    nowcast = Nowcast()
    follow(nowcast, step_s, broken, lambda t: broken(t - lag_s))
    assert nowcast.lag_s == pytest.approx(lag_s, abs=1.5)


def test_a_lagging_reference_is_brought_up_to_date():
    times_s, csi = follow(Nowcast(), 2, broken, lambda t: broken(t - 5))
    ours, raw = (np.std((each - broken(times_s))[200:]) for each in (csi, broken(times_s - 5)))
    assert ours < raw / 2


def test_the_reference_teaches_the_picture_and_the_lesson_is_kept():
    before, after = Nowcast(), Nowcast()
    assert before.update(-5, 5, 0.2, None).csi == pytest.approx(0.2)
    follow(before, 5, broken, lambda t: 0.4 + 0.6 * broken(t))
    after.restore(before.state())
    shade, sun = (after.update(t, 5, csi, None).csi for t, csi in ((0, 0.0), (5, 1.0)))
    assert 0.25 < shade <= 0.4 and sun == 1
