import numpy as np
import pytest

from sunahead.sky.opacity import Opacity

BLUE_SKY = np.array([0.25, 0.05])
WISP, CORE, HEAP = np.s_[10:20, 5:15], np.s_[10:20, 25:35], np.s_[25:38, 5:35]


def opacity_of(cast=(1, 1), sky_light=BLUE_SKY):
    """A blazing wisp, a dark core and a white heap, which all stand out as cloud in full."""
    clear = np.ones((40, 40, 1)) * sky_light + 0.1
    light, cloud = clear.copy(), np.zeros((40, 40), "f4")
    for patch, hidden, white in ((WISP, 0.15, 0.35), (CORE, 0.8, 0.12), (HEAP, 0.8, 0.5)):
        light[patch], cloud[patch] = (1 - hidden) * sky_light + white, 1
    colour, clear = (
        np.sqrt(each * cast).transpose(2, 0, 1).astype("f4") for each in (light, clear)
    )
    return Opacity().of(cloud, colour, colour - clear, np.ones((40, 40), bool), 10), cloud


@pytest.mark.parametrize("cast", [(1, 1), (1.15, 0.9), (0.9, 1.1)])
def test_a_bright_wisp_stops_less_than_a_dark_core_under_any_white_balance(cast):
    opacity, cloud = opacity_of(cast)
    assert opacity[WISP].max() < 0.3
    assert min(opacity[CORE].min(), opacity[HEAP].min()) > 0.9
    assert not opacity[cloud == 0].any()


def test_with_no_blue_to_hide_every_cloud_stays_as_it_looks():
    opacity, cloud = opacity_of(sky_light=np.full(2, 0.14))
    np.testing.assert_array_equal(opacity, cloud)
