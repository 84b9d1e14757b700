"""Work that is put off must lose no time."""

import pytest

from sunahead.maths.cadence import Cadence


def waits_s(steps_s):
    cadence = Cadence(longest_s=28, share=0.1)
    return [waited_s for step_s in steps_s if (waited_s := cadence.due_s(step_s))]


def test_the_waits_grow_from_one_frame_to_the_limit():
    waits = waits_s([2] * 500)
    assert waits == sorted(waits)
    assert waits[:10] == [2] * 10 and waits[-1] == 28


@pytest.mark.parametrize("step_s", [0.5, 3, 10, 60])
def test_each_second_is_counted_once(step_s):
    assert sum(waits_s([step_s] * 200 + [3600])) == 200 * step_s + 3600
