"""A moved mount, or a wrong clock?"""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.geometry.alignment import AlignmentStatus, CameraMove
from sunahead.maths.stopwatch import untimed
from sunahead.report import Report, Wind
from sunahead.stages.analysis import SkyAnalyser
from sunahead.status import Status
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, repaint
from support.solar import (
    DAY,
    HOUR,
    Installation,
    Lens,
    daylight,
    frame_at,
    show,
    trained,
    unix,
    watch,
)

MORNING = unix("2026-05-10 07:00")
LATER = MORNING + DAY + 3 * HOUR


@pytest.fixture(scope="module")
def installed():
    return trained(Lens(), MORNING)


def test_a_late_clock_drops_nothing_and_is_forgiven_when_it_is_put_right(installed):
    model, before = installed.restarted(), installed.alignment.state()
    watch(model, Lens(), LATER, 1, clock_error_s=-1800)
    assert model.alignment.status is AlignmentStatus.CLOCK_SUSPECT
    for name in ("solar.sun_track", "sun.path"):
        np.testing.assert_array_equal(model.alignment.state()[name], before[name])
    watch(model, Lens(), LATER + HOUR, 0.05)
    assert model.alignment.status is AlignmentStatus.SOUND and not model.moves
    assert model.course.orientation.is_settled


def test_a_knock_is_in_doubt_until_the_sun_has_kept_to_its_new_track(installed):
    model, knocked = installed.restarted(), replace(Lens(), elevation_deg=70)
    watch(model, knocked, LATER, 0.1)
    assert model.alignment.status is AlignmentStatus.IN_DOUBT and not model.moves
    watch(model, knocked, LATER + 0.1 * HOUR, 0.3)
    assert model.alignment.status is AlignmentStatus.SOUND and model.moves == [CameraMove.SUN]


def test_another_skyline_settles_it_at_once(installed):
    model = installed.restarted()
    show(model, daylight(frame_at(LATER), (0.2, 0.2)), skyline=False)
    assert model.moves == [CameraMove.SKYLINE] and not model.course.orientation.is_settled


def test_the_compass_and_the_yearly_view_wait_for_a_settled_orientation(installed):
    young, wind = Installation(), Wind((0.5, 0.5), (0.01, 0))
    watch(young, Lens(), MORNING + 2.5 * HOUR, 2.9)
    assert young.course.orientation.bearing_deg(wind.origin, wind.velocity_per_s) is not None
    early = show(young, daylight(frame_at(LATER), wind=wind))
    assert early.wind.from_deg is None and early.yearly_view is None
    model = installed.restarted()
    assert show(model, daylight(frame_at(LATER), wind=wind)).wind.from_deg is not None
    night = show(model, Report(frame_at(LATER + DAY / 2), Status.NIGHT))
    assert 0.6 < night.yearly_view.energy_share <= night.yearly_view.best_energy_share


def after_restart(before, after):
    old, new = SkyAnalyser(Config().sky), SkyAnalyser(Config().sky)
    for frame in before:
        old.analyse(frame, untimed)
    new.restore(old.state())
    return old, new, [new.analyse(frame, untimed) for frame in after]


def test_without_a_site_a_late_clock_is_no_move_either():
    sky = cumulus_sky(22, cover=0)
    late = [replace(each, unix_s=each.unix_s - 3600) for each in frames_of(sky, 100, 10, 3800)]
    old, new, analyses = after_restart(frames_of(sky, 200, 20), late)
    assert not any(analysis.move for analysis in analyses)
    assert analyses[-1].report.sun.position == pytest.approx(sky.sun_position(3890), abs=0.005)
    np.testing.assert_array_equal(new.state()["sun.path"], old.state()["sun.path"])


def test_a_fisheye_that_restarts_before_its_circle_shows_is_the_same_lens():
    frames = frames_of(cumulus_sky(22, Camera((320, 320), "fisheye"), cover=0), 30, 10)
    dawn = repaint(frames, lambda pixels: cv2.convertScaleAbs(pixels, alpha=0.03, beta=12))
    _, _, analyses = after_restart(frames, dawn)
    assert all(analysis.report.fisheye and not analysis.move for analysis in analyses)
    shifted = repaint(frames, lambda pixels: np.roll(pixels, 4, axis=0))
    assert after_restart(frames, shifted)[2][0].report.fisheye == analyses[0].report.fisheye
    plain = frames_of(cumulus_sky(22, Camera((320, 320)), cover=0), 20, 10)
    assert after_restart(frames, plain)[2][1].move is CameraMove.LENS


@pytest.mark.parametrize("size", [(320, 180), (320, 320)], ids=["wide", "the same shape"])
def test_a_card_as_the_first_picture_after_a_restart_costs_no_lens(size):
    frames = frames_of(cumulus_sky(22, Camera((320, 320), "fisheye"), cover=0), 30, 10)
    card = repaint(frames[:1], lambda pixels: cv2.resize(pixels[99:102, 99:102], size))
    old, new, analyses = after_restart(frames, card + frames[1:])
    assert not any(analysis.move for analysis in analyses)
    np.testing.assert_array_equal(new.state()["mount.lens"], old.state()["mount.lens"])


@pytest.mark.parametrize(("sensor", "stream"), [((480, 270), (400, 300)), ((320, 320), (480, 270))])
def test_a_fisheye_that_a_substream_squeezes_is_the_same_as_the_round_one(sensor, stream):
    frames = frames_of(cumulus_sky(7, Camera(sensor, "fisheye", obstacles=True)), 40, 8)
    oval = repaint(frames, lambda pixels: cv2.resize(pixels, stream))
    analyser = SkyAnalyser(Config().sky)
    right = [analyser.analyse(frame, untimed).report for frame in frames][-1]
    for before in ([], frames, oval):
        *_, analyses = after_restart(before, oval)
        assert not any(analysis.move for analysis in analyses)
        report = analyses[-1].report
        assert np.hstack(report.fisheye) == pytest.approx(np.hstack(right.fisheye), abs=0.01)
        assert report.sun.position == pytest.approx(right.sun.position, abs=0.005)
        assert report.cloud_cover == pytest.approx(right.cloud_cover, abs=0.05)
