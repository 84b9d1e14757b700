"""The page's first line: what will happen, or why there is no forecast."""

from dataclasses import replace
from typing import NamedTuple

from sunahead.config import Config
from sunahead.outputs.outlook import outlook
from sunahead.outputs.snapshot import Reading
from sunahead.outputs.wording import Note, note, watts
from sunahead.report import SHADE_CSI, Forecast, Report
from sunahead.status import Flag, Status

NO_FORECAST = {
    Status.STARTING: note("quiet", "Starting", "A forecast needs up to 15 pictures."),
    Status.NO_SUN: note(
        "warn",
        "No sun in the picture",
        "It is hidden, or outside the view. Turn the camera only if the sun is missing at noon "
        "under a clear sky. With a site in the config, forecasts go on without the sun.",
    ),
    Status.NIGHT: note(
        "quiet",
        "Night",
        "Forecasts resume at sunrise. If it is day, check the board's clock, uncover the lens, or "
        "lengthen the exposure.",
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

TOO_BRIGHT = note(
    "warn",
    "The picture is too bright to tell sun from cloud.",
    "Darken it: shorten the camera's exposure and turn off wide dynamic range, or fit a "
    "neutral-density filter. The sky should look dark, with a small white sun.",
)


_LONGEST_UNCONFIRMED_S = 60
"""A countdown that no forecast confirms runs on for this long, or for half its time if less."""
_TOLERANCE = 0.2
"""Of the time that is left. A countdown runs on evenly while new forecasts are this near."""


class _Countdown(NamedTuple):
    """On the frames' clock."""

    begins_s: float
    ends_s: float | None
    confirmed_s: float


class SteadyHeadline:
    """Keeps a countdown running, since a far cloud comes and goes from one forecast to the next."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._countdown: _Countdown | None = None

    def of(self, reading: Reading) -> Note:
        self._countdown = countdown = _updated(self._countdown, reading)
        report = reading.report
        if countdown and report and report.forecast:
            now_s = report.frame.time_s
            forecast = replace(
                report.forecast,
                shade_begins_s=countdown.begins_s - now_s,
                shade_ends_s=countdown.ends_s and countdown.ends_s - now_s,
            )
            flags = reading.flags & ~Flag.ONSET_GUESSED
            reading = replace(reading, flags=flags, report=replace(report, forecast=forecast))
        words = headline(reading, self._config)
        if Flag.REHEARSAL in reading.flags:
            return note(words["tone"], f"Rehearsal: {words['what']}", words["todo"])
        return words


def _updated(countdown: _Countdown | None, reading: Reading) -> _Countdown | None:
    report = reading.report
    if not (report and (forecast := report.forecast)) or Flag.REHEARSAL in reading.flags:
        return None
    now_s, left_s, end_s = report.frame.time_s, forecast.shade_begins_s, forecast.shade_ends_s
    if left_s == 0:
        return None
    if countdown and not countdown.confirmed_s <= now_s < countdown.begins_s:
        countdown = None
    if left_s is not None and Flag.ONSET_GUESSED not in reading.flags:
        begins_s = now_s + left_s
        if countdown and abs(begins_s - countdown.begins_s) <= _TOLERANCE * left_s:
            begins_s = countdown.begins_s
        return _Countdown(begins_s, end_s and begins_s + end_s - left_s, now_s)
    if countdown is None:
        return None
    patience_s = min(_LONGEST_UNCONFIRMED_S, (countdown.begins_s - countdown.confirmed_s) / 2)
    hides_warning = forecast.warning and countdown.begins_s - now_s > reading.warning_window_s
    return None if hides_warning or now_s - countdown.confirmed_s > patience_s else countdown


def headline(reading: Reading, config: Config) -> Note:
    report = reading.report
    if report and report.forecast:
        return _outlook(report, report.forecast, reading, config.camera.speed)
    if reading.status is Status.NO_SUN and report and report.too_bright:
        return note("warn", TOO_BRIGHT["what"].removesuffix("."), TOO_BRIGHT["todo"])
    if reading.status is Status.NO_SUN and Flag.DOME_OBSTRUCTED in reading.flags:
        return SUN_COVERED
    words = NO_FORECAST[reading.status]
    if reading.status is Status.STALE and (cause := reading.health.camera_fault):
        return note(words["tone"], words["what"], cause)
    return words


def _outlook(report: Report, forecast: Forecast, reading: Reading, speed: float) -> Note:
    below_w, elapsed_s = report.warning_below_w, (reading.age_s or 0) * speed
    words = outlook(forecast, reading.flags, reading.warning_window_s, elapsed_s, below_w=below_w)
    if below_w and report.power and report.power.ac_w and report.power.ac_w.expected[0] < below_w:
        return note("warn", f"Power is below {watts(below_w)}", words["todo"])
    is_metered = (Flag.SUN_OUT_OF_VIEW | Flag.CSI_FROM_REFERENCE) in reading.flags
    if is_metered and not below_w and forecast.csi[0] < SHADE_CSI:
        return note("warn", "In shade", words["todo"])
    return words
