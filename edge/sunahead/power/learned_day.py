"""The learned clear day beside the configured one, and what that says of the config."""

import numpy as np

from sunahead.arrays import Array
from sunahead.geometry.clear_sky_model import ClearDay, ClearSkyModel
from sunahead.power.shading_map import ShadingMap, SolarDay
from sunahead.report import LearnedDay
from sunahead.units import DAY_S

_STEP_S = 300
_POLAR_NIGHT = 0.99  # it is taken for a very short day
_TURNS_DEG = np.arange(-90, 91, 10)
_LEAST_TURN_DEG = 20
_MUCH_BETTER = 0.6  # a chimney or a row's shade also fits a little better with a turn
_RIGHT_SIZE = (0.75, 1.3)  # the weather and the season move a plant this far from the model
_ENOUGH_OF_THE_DAY = 0.5


def solar_day(clear_sky_model: ClearSkyModel, noon_s: float) -> SolarDay:
    sine = float(clear_sky_model.at(noon_s).direction @ clear_sky_model.pole)
    declination, latitude = np.arcsin([sine, clear_sky_model.pole[2]])
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, _POLAR_NIGHT))
    return SolarDay(noon_s, float(DAY_S * sunset / np.pi), float(np.degrees(declination)))


def learned_day(
    clear_sky_model: ClearSkyModel, unix_s: float, shading_map: ShadingMap, limit_w: float
) -> LearnedDay | None:
    day = clear_sky_model.clear_day(unix_s, _STEP_S)
    if day.ac_w is None or not len(day.unix_s):
        return None
    learned_w = day.ac_w * shading_map.at(day.unix_s)
    known = shading_map.known_at(day.unix_s)
    errors = (
        _errors(clear_sky_model, day, learned_w, known) if known.mean() > _ENOUGH_OF_THE_DAY else ()
    )
    return LearnedDay(
        day.unix_s, np.minimum(day.ac_w, limit_w), np.minimum(learned_w, limit_w), *errors
    )


def _errors(
    clear_sky_model: ClearSkyModel, day: ClearDay, learned_w: Array, known: Array
) -> tuple[float | None, float | None]:
    """Of the size and the azimuth, from the turned plant whose day is most like the learned one."""
    turned_w = np.array(
        [clear_sky_model.clear_ac_w(day.unix_s, turn) for turn in _TURNS_DEG.tolist()]
    )
    sizes = turned_w @ (known * learned_w) / np.maximum(turned_w**2 @ known, 1e-9)
    misfits = np.sqrt((sizes[:, None] * turned_w - learned_w) ** 2 @ known)
    best, as_configured = int(misfits.argmin()), len(_TURNS_DEG) // 2
    is_turned = (
        abs(_TURNS_DEG[best]) >= _LEAST_TURN_DEG
        and misfits[best] < _MUCH_BETTER * misfits[as_configured]
    )
    size = float(sizes[best if is_turned else as_configured])
    return (
        None if _RIGHT_SIZE[0] <= size <= _RIGHT_SIZE[1] else size,
        float(_TURNS_DEG[best]) if is_turned else None,
    )
