"""Does the camera give fresh pictures, and can they be read?"""

import math
from time import monotonic

from sunahead.camera.capture import Capture
from sunahead.commands.live.finding import (
    LOOK_PERIOD_S,
    Finding,
    ProbeContext,
    daylight_at,
    failed,
    passed,
    unproven,
)
from sunahead.config.camera_settings import CameraSettings
from sunahead.daemon.control import DaemonState
from sunahead.daemon.engine import OPENING_S
from sunahead.daemon.state_folder import is_replay
from sunahead.frame import Frame
from sunahead.outputs.problems import LOW_SUN_DEG, PROBLEM_MEANINGS, Problem
from sunahead.pipeline import Pipeline
from sunahead.report import CameraCondition
from sunahead.status import Status

_FRAMES = 3
"""A frozen camera gives only one."""
_LONGEST_PERIOD_S = 10.0
"""Of a camera that is slower, one picture must do."""
_OF_THE_PICTURE = Problem.DARK_BY_DAY | Problem.CAMERA_BLIND | Problem.SUN_NOT_FOUND
_SILENCE = "No pictures are arriving. Check its power, its cable and camera.source."


def try_camera(context: ProbeContext) -> Finding:
    if context.daemon_with("camera"):
        return _as_the_daemon_sees_it(context)
    config = context.config
    frames, fault = _capture(Capture(config.camera, zone=config.zone), config.camera)
    if fault:
        return failed(fault)
    pipeline = Pipeline(config)
    *_, report = map(pipeline.process, frames)
    is_dark = report.status is Status.NIGHT or report.camera_condition is CameraCondition.DARK
    daylight = daylight_at(config, report.frame.unix_s) if report.frame.dated else None
    if is_dark and daylight and daylight.sun_elevation_deg > LOW_SUN_DEG:
        return failed(PROBLEM_MEANINGS[Problem.DARK_BY_DAY])
    if not is_dark and (report.too_bright or report.camera_condition.is_blind):
        return failed(PROBLEM_MEANINGS[Problem.CAMERA_BLIND])
    height, width = report.frame.pixels.shape[:2]
    return _gives_pictures(context, (width, height), is_dark=is_dark)


def _as_the_daemon_sees_it(context: ProbeContext) -> Finding:
    def has_pictures(state: DaemonState) -> bool:
        return state.picture_size is not None and state.status is not Status.STALE

    state = context.await_daemon(
        lambda state: has_pictures(state) or state.camera_fault, _patience_s(context.config.camera)
    )
    if not (has_pictures(state) and state.picture_size):
        return failed(state.camera_fault or _SILENCE)
    problems = Problem(state.problems) & _OF_THE_PICTURE
    words = " ".join(PROBLEM_MEANINGS[problem] for problem in problems)
    if problems == Problem.SUN_NOT_FOUND and state.status is Status.NO_SUN:
        return unproven(f"It gives pictures, but may be badly aimed. {words}")
    if problems:
        return failed(words)
    return _gives_pictures(context, state.picture_size, is_dark=state.status is Status.NIGHT)


def _capture(capture: Capture, settings: CameraSettings) -> tuple[list[Frame], str | None]:
    """The frames, or why too few came. A fault gets a moment to pass, as in the daemon."""
    wanted = _FRAMES if settings.period_s <= _LONGEST_PERIOD_S else 1
    frames: list[Frame] = []
    deadline_s, gives_up_s = monotonic() + _patience_s(settings), math.inf
    capture.start()
    try:
        while len(frames) < wanted and monotonic() < min(deadline_s, gives_up_s):
            frames += [captured.frame for captured in capture.take(LOOK_PERIOD_S)]
            health = capture.health()
            if frames and health.finished:
                return frames, None
            lasts_s = monotonic() + 1 + settings.period_s
            gives_up_s = min(gives_up_s, lasts_s) if health.fault else math.inf
        return frames, None if len(frames) >= wanted else capture.health().fault or _SILENCE
    finally:
        capture.stop()


def _patience_s(settings: CameraSettings) -> float:
    """A small board takes many seconds to load the Pi camera's libraries."""
    return 4 * OPENING_S + settings.patience_s + _FRAMES * settings.period_s


def _gives_pictures(context: ProbeContext, size: tuple[int, int], *, is_dark: bool) -> Finding:
    source = "This recording" if is_replay(context.config) else "It"
    dark = " They are dark, so check the aim by day." if is_dark else ""
    return passed(f"{source} gives pictures of {size[0]} x {size[1]}.{dark}")
