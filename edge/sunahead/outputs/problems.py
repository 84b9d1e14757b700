"""The problems that need a person, although the daemon runs. Every output serves the same list."""

from enum import IntFlag

from sunahead.outputs.snapshot import Reading
from sunahead.report import CameraCondition, Report
from sunahead.status import Flag, Status

LOW_SUN_DEG = 10
"""Below this, a picture may be dark and an inverter asleep."""
_NOON_BEARING_DEG = 45
_LEAST_SKY = 0.35
"""Of the picture. The circle of a fisheye fills 44% of a 16:9 picture."""
_BROKEN_COVER = 0.5
_SUNNY_CSI = 0.8


class Problem(IntFlag):
    NO_PICTURES = 1 << 0
    DARK_BY_DAY = 1 << 1
    CAMERA_BLIND = 1 << 2
    SUN_NOT_FOUND = 1 << 3
    CLOCK_SUSPECT = 1 << 4
    METER_LOST = 1 << 5
    WRITE_FAILED = 1 << 6
    MQTT_LOST = 1 << 7
    RELAY_FAULT = 1 << 8


PROBLEM_MEANINGS = {
    Problem.NO_PICTURES: "No fresh pictures are arriving. Check the camera and its cable.",
    Problem.DARK_BY_DAY: "The picture is dark although the sun should be up. Uncover the lens, "
    "lengthen the exposure, or set the clock.",
    Problem.CAMERA_BLIND: "The picture is too bright, or the dome is fogged. Shorten the exposure, "
    "or clean and heat the dome.",
    Problem.SUN_NOT_FOUND: "The camera has not found the sun, although it should be in view. Turn "
    "the camera to the open sky where the sun stands at noon, and clean the dome.",
    Problem.CLOCK_SUSPECT: "The clock or the site disagrees with the sky. Check the date and the "
    "time, and the signs of the latitude and the longitude.",
    Problem.METER_LOST: "The meter gives no reading by day. The page and the log say why.",
    Problem.WRITE_FAILED: "Nothing can be saved. Free some space, or replace the SD card.",
    Problem.MQTT_LOST: "The MQTT broker cannot be reached. The page and the log say why.",
    Problem.RELAY_FAULT: "The relay cannot be switched. The page and the log say why.",
}
NO_PROBLEMS = Problem(0)


def problems_of(served: Reading) -> Problem:
    """A rehearsal does not hide them. Night, overcast, starting and a replay are not problems."""
    reading = served.actual or served
    flags = reading.flags
    report = None if reading.status is Status.STALE else reading.report
    found = {
        Problem.NO_PICTURES: Status.STALE in (served.status, reading.status),
        Problem.WRITE_FAILED: Flag.WRITE_FAILED in flags,
        Problem.MQTT_LOST: Flag.MQTT_LOST in flags,
        Problem.RELAY_FAULT: Flag.RELAY_FAULT in flags,
    }
    problems = _problems_in(report, flags) if report else NO_PROBLEMS
    return problems | Problem(sum(problem for problem, is_found in found.items() if is_found))


def names_of(problems: Problem) -> list[str]:
    """A later release may serve bits that have no name here."""
    return [str(problem.name).lower() for problem in Problem if problem in problems]


def problem_lines(problems: Problem) -> list[str]:
    found = (problem for problem in Problem if problem in problems)
    return [f"{str(problem.name).lower()}: {PROBLEM_MEANINGS[problem]}" for problem in found]


def is_dusk_or_night(report: Report) -> bool:
    if report.power:
        return report.power.sun_elevation_deg < LOW_SUN_DEG
    return report.status is Status.NIGHT or report.camera_condition is CameraCondition.DIM


def _problems_in(report: Report, flags: Flag) -> Problem:
    is_dark = report.status is Status.NIGHT or report.camera_condition is CameraCondition.DARK
    if Flag.CLOCK_SUSPECT in flags:
        # A dark picture by day is one of the things that make the clock suspect.
        return Problem.CLOCK_SUSPECT | (Problem.DARK_BY_DAY if is_dark else NO_PROBLEMS)
    if is_dusk_or_night(report):
        return NO_PROBLEMS
    meter = Problem.METER_LOST if Flag.REFERENCE_LOST in flags else NO_PROBLEMS
    if is_dark:
        return meter | Problem.DARK_BY_DAY
    if report.too_bright or report.camera_condition.is_blind:
        return meter | Problem.CAMERA_BLIND
    if report.status is Status.NO_SUN or _misses_the_noon_sun(report):
        return meter | Problem.SUN_NOT_FOUND
    return meter


def _misses_the_noon_sun(report: Report) -> bool:
    """The sun has not been found, and overcast is not the reason."""
    power = report.power
    if report.sun or not power or power.oriented or Flag.SUN_OUT_OF_VIEW not in report.flags:
        return False
    from_meridian_deg = abs((power.sun_azimuth_deg + 90) % 180 - 90)
    if min(from_meridian_deg, 90 - power.sun_elevation_deg) > _NOON_BEARING_DEG:
        return False
    if (report.reference_csi or 0) > _SUNNY_CSI:
        return True
    if report.cloud_cover is not None and report.cloud_cover < _BROKEN_COVER:
        return True
    return bool(report.scene and report.scene.sky_mask().mean() < _LEAST_SKY)
