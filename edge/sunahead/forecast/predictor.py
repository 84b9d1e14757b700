"""One method's forecast at the sun, with the bands and the warning that its record justifies."""

from dataclasses import replace

import numpy as np

from sunahead.arrays import Series, State
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.approach import Approach
from sunahead.forecast.bands import Bands
from sunahead.forecast.methods import ask_members
from sunahead.forecast.nowcast import Now, Nowcast
from sunahead.forecast.regression import Regression
from sunahead.forecast.warning import Countdown, ShadeWarning
from sunahead.report import LEAD_STEP_S, Forecast, Method


class Predictor:
    def __init__(self, method: Method, settings: ForecastSettings) -> None:
        self._method = method
        self._window = slice(settings.warning_window_s // LEAD_STEP_S + 1)
        self._nowcast = Nowcast()
        self._regression = Regression() if method == "blend" else None
        self._bands = Bands(settings.warning_window_s)
        self._warning = ShadeWarning(settings.warning_chance, settings.warning_hold_s)
        self._countdown = Countdown()

    def forecast(
        self, approach: Approach, step_s: float, reference_csi: float | None = None
    ) -> Forecast:
        """Call once for each frame: it also checks earlier forecasts against this one's start."""
        time_s = approach.situation.sky.time_s
        now = self._nowcast.update(time_s, step_s, 1 - float(approach.query.now[0]), reference_csi)
        csi = self._expected_csi(approach, now, step_s)
        self._bands.learn(time_s, step_s, csi, approach.variety)
        band = self._bands.around(csi)
        warning = self._warning.update(time_s, step_s, band.window_p_shade)
        risk = band.p_shade[self._window] if warning else None
        shade = self._countdown.update(time_s, step_s, csi, risk, approach.horizon_s)
        return Forecast(
            csi=csi,
            p10=band.p10,
            p90=band.p90,
            p_shade=band.p_shade,
            horizon_s=approach.horizon_s,
            window_min_csi=float(csi[self._window].min()),
            window_min_p10=float(band.p10[self._window].min()),
            window_p_shade=band.window_p_shade,
            shade_begins_s=shade.begins_s,
            shade_ends_s=shade.ends_s,
            warning=warning,
            onset_guessed=shade.guessed,
        )

    def _expected_csi(self, approach: Approach, now: Now, step_s: float) -> Series:
        if self._regression:
            self._regression.learn(approach, now, step_s)
            return self._regression.forecast(approach, now)
        query = replace(approach.query, now=np.array([1 - now.csi], np.float32))
        cloud = ask_members(self._method, approach.situation, query)[:, 0, 0]
        return np.asarray(np.clip(1 - cloud.astype(np.float64), 0, 1))

    def drop_pending(self) -> None:
        self._bands.drop_pending()
        if self._regression:
            self._regression.pending.clear()

    def state(self) -> State:
        regression = self._regression.state() if self._regression else {}
        return self._nowcast.state() | self._bands.state() | regression

    def restore(self, state: State) -> None:
        self._nowcast.restore(state)
        self._bands.restore(state)
        if self._regression:
            self._regression.restore(state)
