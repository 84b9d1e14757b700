from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.config.site_settings import SiteSettings
from sunahead.frame import Frame
from sunahead.geometry.orientation import CAPACITY, DIRECTION, Stage, with_sighting
from sunahead.report import Wind
from sunahead.status import Flag
from support.solar import (
    DAY,
    HOUR,
    Installation,
    Lens,
    daylight,
    direction,
    fisheye,
    frame_at,
    position_due,
    show,
    sun_directions,
    trained,
    unix,
    watch,
)

MORNING = unix("2026-05-10 07:00")
LENSES = {
    "plain": Lens(),
    "plain, mirrored and upside down": Lens(mirrored=True, roll_deg=170),
    "fisheye": fisheye(roll_deg=250),
    "fisheye, mirrored": fisheye(mirrored=True),
}


def misses_deg(model, lens, times):
    """For each time that the model puts the sun in the picture."""
    positions = [position_due(model, frame_at(time_s)) for time_s in times]
    return [
        lens.miss_deg(position, sun)
        for position, sun in zip(positions, sun_directions(times), strict=True)
        if position and min(position) > 0 and max(position) < 1
    ]


def wind_error_deg(model, lens, time_s, from_deg):
    [sun] = sun_directions(time_s)
    origin = lens.position(sun)
    velocity = lens.position(sun / sun[2] - 1e-3 * direction(0, from_deg)) - origin
    report = daylight(frame_at(time_s), wind=Wind(tuple(origin), tuple(velocity)))
    told_deg = show(model, report).wind.from_deg
    return None if told_deg is None else abs((told_deg - from_deg + 180) % 360 - 180)


@pytest.mark.parametrize("lens", LENSES.values(), ids=LENSES)
def test_one_day_with_false_suns_gives_the_sun_and_the_compass_next_morning(lens):
    model = trained(lens, MORNING, false_share=0.15)
    misses = misses_deg(model, lens, MORNING + DAY + HOUR * np.arange(2, 7))
    assert len(misses) == 5
    assert max(misses) < 1
    for from_deg in (0, 100, 225):
        assert wind_error_deg(model, lens, MORNING + DAY + 6 * HOUR, from_deg) < 3


@pytest.mark.parametrize("hours", [0.5, 1, 2.5])
@pytest.mark.parametrize("lens", LENSES.values(), ids=LENSES)
def test_a_short_track_gives_a_good_position_or_none(lens, hours):
    model = trained(lens, MORNING + 3 * HOUR, hours, false_share=0.1)
    later = np.add.outer(DAY * np.array([1, 20, 120]), np.arange(0, 9 * HOUR, 1800)).ravel()
    misses = misses_deg(model, lens, MORNING + later)
    assert max(misses, default=0) < 2


def test_an_equinox_track_cannot_tell_a_mirror_so_it_gives_the_sun_but_no_compass():
    lens, morning = Lens(elevation_deg=42, mirrored=True), unix("2026-03-20 08:00")
    model = trained(lens, morning, hours=7)
    assert max(misses_deg(model, lens, [morning + DAY + 3 * HOUR])) < 1
    assert wind_error_deg(model, lens, morning + DAY + 3 * HOUR, 0) is None
    watch(model, lens, morning + 10 * DAY, 7)
    assert wind_error_deg(model, lens, morning + 11 * DAY + 3 * HOUR, 0) < 3


@pytest.mark.parametrize("scatter", [0, 0.002, 0.2])
def test_something_that_is_not_the_sun_is_never_fitted(scatter):
    model, rng = Installation(), np.random.default_rng(1)
    for time_s in MORNING + np.arange(0, 4 * HOUR, 120):
        show(model, daylight(frame_at(time_s), rng.normal(0.4, scatter, 2)))
        assert model.course.orientation.stage is Stage.LEARNING


def test_a_white_wall_taken_for_the_sun_suspends_the_fit_but_does_not_lose_it():
    model, start_s = trained(Lens(), MORNING), MORNING + DAY + 2 * HOUR
    for time_s in start_s + np.arange(0, HOUR, 60):
        show(model, daylight(frame_at(time_s), (0.9, 0.1)))
    assert position_due(model, frame_at(start_s + HOUR)) is None
    assert max(misses_deg(model, Lens(), [start_s + 2 * HOUR])) < 1


@pytest.mark.parametrize("change", [{"elevation_deg": 60}, {"azimuth_deg": 195}])
def test_a_moved_mount_is_noticed_at_once_and_learned_anew(change):
    model, moved = trained(Lens(), MORNING), replace(Lens(), **change)
    start_s = MORNING + DAY + 3 * HOUR
    watch(model, moved, start_s, 3 / 60)
    assert model.course.orientation.stage is Stage.CONTRADICTED
    assert position_due(model, frame_at(start_s + 180)) is None
    reports = watch(model, moved, start_s + 240, 4)
    assert not any(Flag.CLOCK_SUSPECT in report.flags for report in reports)
    assert max(misses_deg(model, moved, [start_s + DAY + HOUR])) < 1


def test_a_picture_of_another_shape_starts_afresh_but_one_of_another_size_does_not():
    model, time_s = trained(Lens(), MORNING), MORNING + DAY + 3 * HOUR
    assert position_due(model, Frame(np.zeros((96, 128)), time_s, time_s))
    assert position_due(model, Frame(np.zeros((72, 128)), time_s, time_s)) is None


def test_a_full_track_keeps_its_lone_sightings():
    lone = np.array([0, *direction(10, 100), 0, 0])
    track = lone[None]
    for step in range(CAPACITY + 20):
        track = with_sighting(track, np.array([step, *direction(50, 150 + step / 10), 0, 0]))
    assert len(track) == CAPACITY
    assert track[0, DIRECTION].tolist() == lone[DIRECTION].tolist()


def test_on_a_real_day_it_finds_the_sun_in_the_quarter_hours_that_it_was_not_shown(skies):
    # The camera's site is unknown, but another site or time zone would only turn the whole track.
    model = Installation(SiteSettings(latitude=0, longitude=0))
    shown, withheld = [], []
    for path in sorted((skies / "pi-wide-10s" / "frames").iterdir())[::12]:
        if not "10" < path.stem < "15":
            continue
        grey = cv2.imread(str(path), cv2.IMREAD_REDUCED_GRAYSCALE_2)
        depth = cv2.distanceTransform((grey > 225).astype(np.uint8), cv2.DIST_L2, 5)
        rows, columns = np.nonzero(depth > 0.8 * depth.max())
        if len(rows):
            frame = frame_at(unix("2023-01-03 " + path.stem.replace("_", ":")))
            position = np.array([columns.mean() + 0.5, rows.mean() + 0.5]) / grey.shape[::-1]
            (shown if frame.unix_s % 1800 < 900 else withheld).append((frame, position))
    for frame, position in shown:
        show(model, daylight(frame, position))
    hints = [(position_due(model, frame), position) for frame, position in withheld]
    misses_px = [np.hypot(*(hint - seen) * (640, 480)) for hint, seen in hints if hint]
    assert len(misses_px) > len(hints) / 2
    assert np.median(misses_px) < 8


def test_a_fisheye_that_was_nudged_one_afternoon_places_the_sun_in_other_hours_and_seasons():
    lens = fisheye()
    model, nudged = (
        trained(lens, MORNING),
        replace(lens, elevation_deg=82, roll_deg=lens.roll_deg + 4),
    )
    watch(model, lens, MORNING + 40 * DAY, 8)
    watch(model, nudged, MORNING + 41 * DAY + 4 * HOUR, 4)
    later = np.add.outer(DAY * np.array([42, 130]), HOUR * np.arange(8)).ravel()
    misses = misses_deg(model, nudged, MORNING + later)
    assert len(misses) == len(later) and max(misses) < 1


def test_a_slight_nudge_keeps_the_hours_that_have_not_been_seen_since():
    model, nudged = trained(Lens(), MORNING), replace(Lens(), elevation_deg=59)
    watch(model, nudged, MORNING + DAY + HOUR, 0.4)
    assert max(misses_deg(model, nudged, [MORNING + DAY + 5 * HOUR])) < 2
