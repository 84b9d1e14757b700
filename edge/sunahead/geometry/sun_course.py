"""The sun's course through this camera's picture, from the site and the orientation.

It loads scipy, so it is imported only if there is a site.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config.site_settings import SiteSettings
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyModel, ClearSkyValues
from sunahead.geometry.orientation import Orientation
from sunahead.geometry.yearly_view import SunYear
from sunahead.report import Point, Report, YearlyView
from sunahead.sky.lens import same_aspect
from sunahead.sun.prediction import Prediction
from sunahead.units import DAY_S, HOUR_S

STATE_VERSION = 1
_SKY_TURN_RAD_S = 2 * np.pi / DAY_S
_DRIFT_OVER_S = 60.0
_PATH_STEP_S = 900


class SunCourse:
    def __init__(self, site: SiteSettings, clear_sky_model: ClearSkyModel) -> None:
        self.site, self.clear_sky_model = site, clear_sky_model
        self.orientation = Orientation(aspect=1)
        self._year = SunYear(clear_sky_model)
        turn = np.cross(np.eye(3), clear_sky_model.pole) * _SKY_TURN_RAD_S * _DRIFT_OVER_S
        self._now_and_later = np.array([np.eye(3), np.eye(3) + turn])
        self._time_s: float | None = None
        self._path: tuple[object, tuple[Point, ...]] = None, ()
        self._yearly: tuple[float, YearlyView] | None = None

    def clear_sky(self, frame: Frame) -> ClearSkyValues | None:
        """Call it once for each frame. None if the frame's date is of no use."""
        if self._time_s is not None:
            self.orientation.age(abs(frame.time_s - self._time_s))
        self._time_s = frame.time_s
        if not frame.dated:
            return None
        aspect = frame.pixels.shape[0] / frame.pixels.shape[1]
        if not same_aspect(aspect, self.orientation.aspect):
            self.orientation = Orientation(aspect)
        return (
            self.clear_sky_model.at(frame.unix_s)
            if self.clear_sky_model.covers(frame.unix_s)
            else None
        )

    def predict(self, clear_sky: ClearSkyValues) -> Prediction | None:
        now, later = self.orientation.predict(clear_sky.direction @ self._now_and_later)
        if now is None or later is None:
            return None
        return replace(now, velocity_per_s=(later.place - now.place) / _DRIFT_OVER_S)

    def with_geometry(self, report: Report) -> Report:
        """Add what follows from the orientation: the compass, and the sun's path."""
        wind, power, orientation = report.wind, report.power, self.orientation
        if wind and orientation.is_settled:
            upwind = -wind.velocity_per_s[0], -wind.velocity_per_s[1]
            wind = replace(wind, from_deg=orientation.bearing_deg(wind.origin, upwind))
        return replace(
            report,
            wind=wind,
            power=power and replace(power, oriented=orientation.is_settled),
            sun_path=max(self._todays_path(report.frame.unix_s), report.sun_path, key=_length),
            yearly_view=self._yearly_view(report.frame.time_s),
        )

    def forget_orientation(self) -> None:
        self.orientation = Orientation(self.orientation.aspect)

    def state(self) -> State:
        site = np.array([self.site.latitude, self.site.longitude])
        return {"version": np.array(STATE_VERSION), "site": site} | self.orientation.state()

    def restore(self, state: State) -> None:
        """A state that is damaged, or of another site, is left out."""
        own = self.state()
        same_site = all(np.array_equal(state.get(n, ()), own[n]) for n in ("version", "site"))
        with suppress(LookupError, TypeError, ValueError):
            if same_site and all(np.isfinite(state[name]).all() for name in own):
                self.orientation = Orientation.restored(state)

    def _todays_path(self, unix_s: float) -> tuple[Point, ...]:
        key = unix_s // _PATH_STEP_S, self.orientation.stage
        if key != self._path[0]:
            directions = self.clear_sky_model.days_directions(unix_s, _PATH_STEP_S)
            predictions = filter(None, self.orientation.predict(directions))
            places = np.reshape([each.place for each in predictions], (-1, 2))
            positions = places / (1, self.orientation.aspect)
            shown = (np.abs(positions - 0.5) <= 0.5).all(axis=1)
            self._path = key, tuple((x, y) for x, y in positions[shown].tolist())
        return self._path[1]

    def _yearly_view(self, time_s: float) -> YearlyView | None:
        if not self.orientation.is_settled:
            self._yearly = None
        elif self._yearly is None or time_s - self._yearly[0] >= HOUR_S:
            self._yearly = time_s, self._year.view_through(self.orientation.likeliest_positions)
        return self._yearly[1] if self._yearly else None


def _length(path: tuple[Point, ...]) -> float:
    return math.dist(path[0], path[-1]) if path else 0.0
