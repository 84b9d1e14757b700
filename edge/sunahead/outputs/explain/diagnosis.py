"""In plain words: which stages are missing at the moment, and what is wrong with the camera."""

from collections.abc import Iterator, Sequence

import numpy as np

from sunahead.clouds.cloud_state import CLEARLY_SEEN, CloudState
from sunahead.clouds.recent_maps import LONGEST_GAP_S
from sunahead.clouds.wind import WindField
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.maths.sampling import distances_px
from sunahead.outputs.explain.replay import Replay
from sunahead.outputs.wording import Note, duration, note, side_of_picture
from sunahead.report import LEADS_S, SHADE_CSI, CameraCondition, Report
from sunahead.sky.cloud_map import CloudMap
from sunahead.status import Flag

MOST_GLARE = 0.04
"""Of the mapped sky. A well exposed sun hides about 1%."""
MOST_FLICKER = 0.01
"""Of the pixels. A steady camera has about 0.1% or less."""
_JUMP = 0.25  # in cloudiness
_GLARE_ENDS = 2.0  # glare radii from the sun; what is hidden farther out is an obstacle

_SHORTEN_EXPOSURE = "Clean the lens or dome, and shorten the camera's exposure."
_CONDITIONS = {
    CameraCondition.DARK: ("The picture is black.", "Uncover the lens, or lengthen the exposure."),
    CameraCondition.DIM: ("There is too little light for clouds.", "That is normal at dusk."),
    CameraCondition.TOO_BRIGHT: ("The picture is overexposed.", _SHORTEN_EXPOSURE),
    CameraCondition.COVERED: ("Something on the dome hides the sun.", "Clean the dome."),
    CameraCondition.FOGGED: ("The dome is fogged.", "Dry it, or heat it."),
    CameraCondition.WET: ("There are drops on the dome.", "Dry it, or heat it."),
}


def missing_stages(replay: Replay, settings: ForecastSettings) -> Iterator[Note]:
    scene = replay.scene
    cloud_state, is_paper = scene.cloud_state, scene.method == "dmd-fixed"
    if cloud_state.sky.sun is None:
        yield note(
            "warn",
            "No sun has been found at this moment, so there is no upwind crop and no CSI by DMD.",
            "If a shadow band hides the sun, give its place as sky.sun_x and sky.sun_y. Otherwise "
            "choose a moment after the sun has been in the picture.",
        )
    if not cloud_state.window.is_full:
        yield note(
            "warn",
            f"DMD needs a window of {settings.dmd_window} frames, and has only "
            f"{len(cloud_state.window.snapshots)} at this moment.",
            "Choose a later moment, or a shorter forecast.dmd_window. A gap of more than "
            f"{LONGEST_GAP_S:.0f} s between two frames empties the window.",
        )
    elif cloud_state.moving_dmd.failed:
        yield note("warn", "DMD gave no usable model.", "The clouds are carried unchanged.")
    elif len(scene.eigenvalues()) == 0 and (cloud_state.sky.sun or not is_paper):
        where = "on the upwind crop" if is_paper else "in view"
        yield note(
            "warn",
            f"There is no cloud {where} at this moment, so there are no insets and no DMD.",
            "Choose a moment with clouds.",
        )


def check_camera(replay: Replay, settings: ForecastSettings) -> list[Note]:
    """One note for each check that can be made, also if it passes."""
    report, cloud_state = replay.report, replay.scene.cloud_state
    condition = _CONDITIONS.get(report.camera_condition)
    notes = (
        note("warn", *condition) if condition else None,
        _upwind(report, cloud_state.wind, settings.warning_window_s),
        _glare(cloud_state),
        _flicker(replay.before, cloud_state.wind),
    )
    return [each for each in notes if each]


def _upwind(report: Report, wind: WindField, window_s: int) -> Note | None:
    if not (report.sun and report.forecast and report.wind and wind.blows):
        return None
    x, y = report.wind.velocity_per_s
    horizon_s = report.forecast.horizon_s
    ahead = duration(horizon_s) + " or more" * bool(horizon_s >= LEADS_S[-1])
    seen = f"Clouds come from the {side_of_picture((-x, -y))}, and are seen {ahead} ahead."
    if Flag.SHORT_VIEW not in report.flags:
        return note("good", "There is enough sky upwind.", seen)
    return note(
        "warn",
        "There is too little sky upwind.",
        f"{seen} The warning needs {duration(window_s)}. If this is usual here, use a wider lens, "
        "or aim the camera so that more sky lies on that side of the sun.",
    )


def _glare(cloud_state: CloudState) -> Note | None:
    sky = cloud_state.sky
    if sky.sun is None or not sky.in_view.any():
        return None
    near = distances_px(sky.sun.position, sky.cloud.shape) < _GLARE_ENDS * sky.sun.glare_px
    share = float(((1 - sky.clarity) * near)[sky.in_view].mean())
    hidden = f"It hides {share:.0%} of the mapped sky."
    if share > MOST_GLARE:
        cure = f"Clouds that form or dissolve next to the sun are missed. {_SHORTEN_EXPOSURE}"
        return note("warn", "There is too much glare.", f"{hidden} {cure}")
    if sky.sun.csi is not None and sky.sun.csi < SHADE_CSI:
        return note("quiet", "The glare cannot be judged.", "The sun is behind a cloud.")
    return note("good", "The glare is small.", hidden)


def _flicker(maps: Sequence[CloudMap], wind: WindField) -> Note | None:
    """A cloud that grows or decays lies between its last and its next map. Flicker does not."""
    maps, jumps = list(maps), []
    for last, sky, following in zip(maps, maps[1:], maps[2:], strict=False):
        either_side = [
            wind.carry(each.cloud, sky.time_s - each.time_s, outside=np.nan)
            for each in (last, following)
        ]
        beyond = sky.cloud - sky.cloud.clip(np.minimum(*either_side), np.maximum(*either_side))
        jumps += [np.abs(beyond[np.isfinite(beyond) & (sky.clarity > CLEARLY_SEEN)]) > _JUMP]
    if not any(map(len, jumps)):
        return None
    share = float(np.concatenate(jumps).mean())
    step_s = (maps[-1].time_s - maps[0].time_s) / (len(maps) - 1)
    found = f"From frame to frame, {step_s:.3g} s apart, {share:.1%} of the map jumps and returns."
    if share <= MOST_FLICKER:
        return note("good", "The cloud maps are steady.", found)
    return note(
        "warn",
        "The cloud maps flicker.",
        f"{found} DMD takes that for growth and decay. Fix the camera's exposure and white "
        "balance, steady its mount, and take a picture at least every 10 s.",
    )
