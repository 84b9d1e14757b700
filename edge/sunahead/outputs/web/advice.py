"""The status in plain words, with what to do about it."""

from collections.abc import Sequence

from sunahead.board import Reading
from sunahead.config import Config
from sunahead.outputs.web.aiming import aiming_notes
from sunahead.outputs.web.words import Note, duration, note
from sunahead.report import Forecast, Point
from sunahead.status import Flag, Status

NOTABLE_CHANCE = 0.25

NO_FORECAST = {
    Status.STARTING: note(
        "quiet", "Starting", "A forecast needs up to 15 pictures with the sun in view."
    ),
    Status.NO_SUN: note(
        "warn",
        "No sun in the picture",
        "If it is overcast, wait. If the sun is shining, turn the camera toward it.",
    ),
    Status.NIGHT: note(
        "quiet",
        "Night",
        "Forecasts resume at sunrise. If it is day, uncover the lens or lengthen the exposure.",
    ),
    Status.STALE: note(
        "bad",
        "No fresh pictures",
        "There is no forecast. Check the camera's cable or network, and camera.source.",
    ),
}

FLAGS = {
    Flag.CLOCK_SUSPECT: note(
        "bad",
        "The clock or the site disagrees with the sky, so there are no watts.",
        "Check the board's date and time, then site.latitude and site.longitude (west is minus).",
    ),
    Flag.WRITE_FAILED: note(
        "bad",
        "Learned state or a recording could not be saved.",
        "Free some disk space, or replace the SD card.",
    ),
    Flag.REFERENCE_LOST: note(
        "warn",
        "The pyranometer or inverter does not answer. Forecasts go on.",
        "Check its cable and the reference settings. Many inverters sleep at night.",
    ),
    Flag.OVER_BUDGET: note(
        "warn",
        "The board is skipping work to keep up.",
        "Shade or cool it, stop other programs, or raise camera.interval_s.",
    ),
    Flag.BAD_FRAMES: note(
        "warn",
        "The camera has sent broken pictures, which were skipped.",
        "If this goes on, check its cable, power and network.",
    ),
    Flag.EXPOSURE_IGNORED: note(
        "warn",
        "The camera ignores the exposure that it is given. Pictures are corrected for that.",
        "If the sky looks washed out, fit a neutral-density filter.",
    ),
    Flag.SUN_COASTING: note(
        "warn",
        "The sun has been hidden for so long that its position is uncertain.",
        "This passes when it shows. With site in the config, its track is learned for good.",
    ),
    Flag.FIT_FAILED: note(
        "quiet", "Cloud growth could not be modelled.", "Clouds are moved on unchanged."
    ),
    Flag.LEARNING: note(
        "quiet", "Still learning this sky.", "The band is a default until some clouds have passed."
    ),
}
"""`aiming` speaks for SHORT_VIEW."""

UNDATED = note(
    "quiet", "These pictures carry no sure date and time zone, so there are no watts or compass."
)


def headline(reading: Reading, config: Config) -> Note:
    if reading.report and reading.report.forecast:
        return _outlook(reading.report.forecast, config.forecast.warning_window_s)
    return NO_FORECAST[reading.status]


def notes(reading: Reading, config: Config, reach: Sequence[tuple[Point, float]]) -> list[Note]:
    found = []
    if reading.health.camera_fault:
        found.append(note("bad", "The camera has a fault.", reading.health.camera_fault))
    report = reading.report
    if report and reading.status not in (Status.STALE, Status.NIGHT):
        found += aiming_notes(report, reach, config.forecast.warning_window_s)
    found += [words for flag, words in FLAGS.items() if flag in reading.flags]
    if report and config.site and not report.frame.dated:
        found.append(UNDATED)
    if reading.status is Status.STALE:
        found = [words for words in found if words["tone"] != "quiet"]
    return sorted(found, key=lambda words: ("bad", "warn", "quiet").index(words["tone"]))


def _outlook(forecast: Forecast, window_s: int) -> Note:
    begins_s, ends_s = forecast.shade_begins_s, forecast.shade_ends_s
    if begins_s is None:
        if forecast.warning:
            return note("warn", f"Shade is possible within {duration(window_s)}")
        seen = f"The camera sees {duration(forecast.horizon_s)} ahead."
        if forecast.window_p_shade >= NOTABLE_CHANCE:
            return note("quiet", "Sun, with some risk of shade", seen)
        return note("good", "Sun, and no shade in sight", seen)
    if begins_s == 0:
        if ends_s is None:
            return note("warn", "In shade", "No sun is in sight.")
        return note("warn", "In shade", f"The sun should be back in {duration(ends_s)}.")
    lasts = "Its end is not in sight."
    if ends_s is not None:
        lasts = f"It should last about {duration(ends_s - begins_s)}."
    return note("warn" if forecast.warning else "good", f"Shade in {duration(begins_s)}", lasts)
