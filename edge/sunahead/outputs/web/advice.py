"""The status in plain words, with what to do about it."""

from collections.abc import Iterator, Sequence

from sunahead.config import Config
from sunahead.outputs.outlook import outlook
from sunahead.outputs.snapshot import Reading
from sunahead.outputs.web.aiming import aiming_notes
from sunahead.outputs.wording import Note, note
from sunahead.report import Point
from sunahead.status import Flag, Status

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

SUN_COVERED = note(
    "warn",
    "Something on the dome hides the sun",
    "There is no forecast until it has gone. If it does not pass by itself, clean the dome.",
)

FLAGS = {
    Flag.CLOCK_SUSPECT: note(
        "bad",
        "The clock or the site disagrees with the sky, so there are no watts.",
        "Check the board's date and time, then site.latitude and site.longitude (west is minus).",
    ),
    Flag.WRITE_FAILED: note(
        "bad",
        "The recording could not be saved.",
        "Check recorder.folder, free some disk space, or replace the SD card.",
    ),
    Flag.DOME_OBSTRUCTED: note(
        "warn",
        "Something is on the dome: drops, condensation, dirt or a bird.",
        "If it does not pass by itself, clean the dome.",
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
    Flag.SUN_UNLOCATED: note(
        "quiet",
        "The sun has not been found behind the overcast, so the forecast is simply for shade.",
        "This passes when the sun shows. If it is shining now, clean the dome.",
    ),
    Flag.CSI_FROM_REFERENCE: note(
        "quiet",
        "The direct sun now is taken from the plant's meter.",
        "The camera tells what will change. There is nothing to do.",
    ),
    Flag.FIT_FAILED: note(
        "quiet", "Cloud growth could not be modelled.", "Clouds are moved on unchanged."
    ),
    Flag.LEARNING: note(
        "quiet", "Still learning this sky.", "The band is a default until some clouds have passed."
    ),
}
"""`aiming` speaks for SHORT_VIEW, and `outlook` for ONSET_GUESSED."""

UNDATED = note(
    "quiet", "These pictures carry no sure date and time zone, so there are no watts or compass."
)


def headline(reading: Reading, config: Config) -> Note:
    if reading.report and reading.report.forecast:
        elapsed_s = (reading.age_s or 0) * config.camera.speed
        return outlook(reading.report.forecast, reading.flags, reading.warning_window_s, elapsed_s)
    if _sun_is_covered(reading):
        return SUN_COVERED
    words = NO_FORECAST[reading.status]
    if reading.status is Status.STALE and (cause := reading.health.camera_fault):
        return note(words["tone"], words["what"], cause)
    return words


def notes(reading: Reading, config: Config, reach: Sequence[tuple[Point, float]]) -> list[Note]:
    found = list(_faults(reading))
    report = reading.report
    if report and reading.status not in (Status.STALE, Status.NIGHT):
        found += aiming_notes(report, reach, reading.warning_window_s)
        found += _filter_advice(reading.health.filter_stops)
    found += [words for flag, words in FLAGS.items() if flag in _unexplained_flags(reading)]
    if report and config.site and not report.frame.dated:
        found.append(UNDATED)
    if reading.status is Status.STALE:
        found = [words for words in found if words["tone"] != "quiet"]
    return sorted(found, key=lambda words: ("bad", "warn", "quiet").index(words["tone"]))


def _sun_is_covered(reading: Reading) -> bool:
    return reading.status is Status.NO_SUN and Flag.DOME_OBSTRUCTED in reading.flags


def _unexplained_flags(reading: Reading) -> Flag:
    """Those that neither the headline nor a fault's own note speaks for."""
    flags = reading.flags
    if reading.health.storage_fault:
        flags &= ~Flag.WRITE_FAILED
    if reading.health.camera_fault:
        flags &= ~Flag.BAD_FRAMES
    if _sun_is_covered(reading):
        flags &= ~Flag.DOME_OBSTRUCTED
    return flags


def _faults(reading: Reading) -> Iterator[Note]:
    health = reading.health
    if health.camera_fault and reading.status is not Status.STALE:  # Else it is the headline.
        yield note("bad", "No pictures are arriving.", health.camera_fault)
    if health.storage_fault:
        cure = "Free some space, check daemon.state_dir and its owner, or replace the SD card."
        what = "The history or the learned state cannot be saved. Forecasts go on."
        yield note("bad", what, f"{health.storage_fault} {cure}")
    if health.reload_fault:
        what = "The changed config was refused, so the old one is still in use."
        yield note("warn", what, health.reload_fault)


def _filter_advice(excess_stops: float | None) -> Iterator[Note]:
    if excess_stops:
        stops = max(1, round(excess_stops))
        yield note(
            "quiet",
            "The shutter can go no shorter, so the glare round the sun is larger than it need be.",
            f"A {stops}-stop neutral-density filter (ND{2**stops}) would shrink it, and improve "
            "the last minute of warning.",
        )
