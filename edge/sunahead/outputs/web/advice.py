"""The notes under the headline: each flag and fault in plain words, with what to do about it."""

from collections.abc import Iterator, Sequence

from sunahead.config import Config
from sunahead.outputs.problems import NO_PROBLEMS, PROBLEM_MEANINGS, Problem, problems_of
from sunahead.outputs.snapshot import Reading, RelayState
from sunahead.outputs.web.aiming import aiming_notes
from sunahead.outputs.web.headline import SUN_COVERED, TOO_BRIGHT, headline
from sunahead.outputs.web.meter_advice import disagreement
from sunahead.outputs.wording import Note, duration, note
from sunahead.report import Point, ReadingCause
from sunahead.status import Flag, Status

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
        "The meter gives no reading. Forecasts go on.",
        "Its first reading has not come yet.",
    ),
    Flag.MQTT_LOST: note("warn", "The MQTT broker cannot be reached.", "Nothing is published."),
    Flag.REHEARSAL: note(
        "warn", "This is a rehearsal.", "The forecast is made up, until the rehearsal ends."
    ),
    Flag.REPLAY: note("quiet", "These pictures are a recording, and not the sky as it is now."),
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
    Flag.SUN_OUT_OF_VIEW: note(
        "quiet",
        "The sun is outside the picture, behind something, or not found yet.",
        "No single cloud can be timed, so the forecast's band is wider.",
    ),
    Flag.FIT_FAILED: note(
        "quiet", "Cloud growth could not be modelled.", "Clouds are moved on unchanged."
    ),
    Flag.LEARNING: note(
        "quiet", "Still learning this sky.", "The band is a default until some clouds have passed."
    ),
}
"""`aiming` explains SHORT_VIEW, `headline` for ONSET_GUESSED, and `meter_advice` for
REFERENCE_DISAGREES. CSI_FROM_REFERENCE is normal, and is shown with the page's figures."""

HELD_BACK = note(
    "quiet", "The plant is held back by a limit.", "The forecast is for what it could give."
)

UNDATED = note(
    "quiet", "These pictures carry no sure date and time zone, so there are no watts or compass."
)


def notes(reading: Reading, config: Config, reach: Sequence[tuple[Point, float]]) -> list[Note]:
    found = list(_faults(reading))
    report, said = reading.report, headline(reading, config)
    if report and reading.status not in (Status.STALE, Status.NIGHT):
        if report.too_bright and said["todo"] != TOO_BRIGHT["todo"]:
            found.append(TOO_BRIGHT)
        if Flag.REFERENCE_DISAGREES in reading.flags:
            found.append(disagreement(report, config))
        is_announced = report.reading_cause is not ReadingCause.LEARNED_LIMIT
        if report.power and report.power.held_back and is_announced:
            found.append(HELD_BACK)
        found += aiming_notes(report, reach, reading.warning_window_s)
        found += _filter_advice(reading.health.filter_stops)
    flags = _unexplained_flags(reading, said)
    found += [_with_cause(words, flag, reading) for flag, words in FLAGS.items() if flag in flags]
    if report and config.site and not report.frame.dated:
        found.append(UNDATED)
    if reading.status is Status.STALE:
        found = [words for words in found if words["tone"] != "quiet"]
    if reading.relay:
        found.insert(0, _relay(reading.relay))
    return sorted(found, key=lambda words: ("bad", "warn", "quiet").index(words["tone"]))


def _with_cause(words: Note, flag: Flag, reading: Reading) -> Note:
    """The cause and the cure that the log has."""
    peers = reading.peers
    causes = {Flag.REFERENCE_LOST: peers.meter_fault, Flag.MQTT_LOST: peers.mqtt_fault}
    if not (cause := causes.get(flag)):
        return words
    if flag is Flag.REFERENCE_LOST and reading.status is Status.NIGHT:
        cause += " Many inverters switch off at night."
    return note(words["tone"], words["what"], cause)


def _unexplained_flags(reading: Reading, said: Note) -> Flag:
    """Those that neither the headline nor another note explains."""
    flags = reading.flags
    if reading.health.storage_fault:
        flags &= ~Flag.WRITE_FAILED
    if reading.health.camera_fault:
        flags &= ~Flag.BAD_FRAMES
    if said == SUN_COVERED:
        flags &= ~Flag.DOME_OBSTRUCTED
    if Flag.DOME_OBSTRUCTED in flags or (reading.report and reading.report.too_bright):
        flags &= ~Flag.SUN_OUT_OF_VIEW
    return flags


def _faults(reading: Reading) -> Iterator[Note]:
    health = reading.health
    if health.camera_fault and reading.status is not Status.STALE:  # Else it is the headline.
        yield note("bad", "No pictures are arriving.", health.camera_fault)
    yield from _unseen_sun(reading)
    if health.storage_fault:
        cure = "Free some space, check daemon.state_dir and its owner, or replace the SD card."
        what = "The history or the learned state cannot be saved. Forecasts go on."
        yield note("bad", what, f"{health.storage_fault} {cure}")
    if health.reload_fault:
        what = "The changed config was refused, so the old one is still in use."
        yield note("warn", what, health.reload_fault)
    if fault := reading.peers.rtu_fault:
        yield note("bad", "Nothing is served on the serial line.", fault)
    if advice := reading.peers.meter_advice:
        yield note("quiet", "The meter is slow, so the watts follow a cloud late.", advice)


def _unseen_sun(reading: Reading) -> Iterator[Note]:
    """With no site, the headline says this."""
    problems = NO_PROBLEMS if reading.status is Status.NO_SUN else problems_of(reading)
    for problem in problems & (Problem.DARK_BY_DAY | Problem.SUN_NOT_FOUND):
        what, _, todo = PROBLEM_MEANINGS[problem].partition(". ")
        yield note("bad", f"{what}.", todo)


def _relay(relay: RelayState) -> Note:
    if relay.reason == "fault":
        return note("bad", "The relay cannot be switched.", relay.fault or "")
    why = {
        "forecast": "It follows the forecast.",
        "least_time": f"Its least time keeps it so for another {duration(relay.held_s)}.",
        "no_forecast": "That is its safe state, since there is no forecast.",
        "reload": "It stays so until the new config has given a forecast.",
    }
    return note("quiet", f"The relay is {'on' if relay.on else 'off'}.", why[relay.reason])


def _filter_advice(excess_stops: float | None) -> Iterator[Note]:
    if excess_stops:
        stops = max(1, round(excess_stops))
        yield note(
            "quiet",
            "The shutter can go no shorter, so the glare round the sun is larger than it need be.",
            f"A {stops}-stop neutral-density filter (ND{2**stops}) would shrink it, and improve "
            "the last minute of warning.",
        )
