"""One method's CSI forecast at the sun, from the camera alone."""

import numpy as np

from sunahead.arrays import Array, State
from sunahead.clouds.methods import forecast_clouds
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.issuer import ExpectedCsi, ForecastIssuer
from sunahead.forecast.regression import Regression
from sunahead.forecast.upwind import CsiTrend, UpwindFeatures
from sunahead.report import Forecast, Method


class CsiModel:
    def __init__(self, method: Method, default_weights: Array | None = None) -> None:
        self._method = method
        self._trend = CsiTrend()
        self._regression = Regression(default_weights) if method == "blend" else None

    def expect(self, features: UpwindFeatures, step_s: float) -> ExpectedCsi:
        """Call once for each frame: it also learns from earlier forecasts."""
        now = self._trend.update(features.time_s, 1 - float(features.paths.now[0]))
        if self._regression:
            self._regression.learn(features, now, step_s)
            csi = self._regression.forecast(features, now)
        else:
            cloud = forecast_clouds(self._method, features.cloud_state, features.paths)[:, 0]
            csi = np.clip(1 - cloud.astype(np.float64), 0, 1)
        return ExpectedCsi(csi, features.horizon_s, features.sample_weight)

    def drop_pending(self) -> None:
        if self._regression:
            self._regression.pending.clear()

    def state(self) -> State:
        return self._regression.state() if self._regression else {}

    def restore(self, state: State) -> None:
        if self._regression:
            self._regression.restore(state)


class Predictor:
    """A method with a band and a warning of its own, for comparing it with others."""

    def __init__(self, model: CsiModel, settings: ForecastSettings) -> None:
        self._model, self._issuer = model, ForecastIssuer(settings)

    def forecast(self, features: UpwindFeatures, step_s: float) -> Forecast:
        return self.issue(features.time_s, step_s, self._model.expect(features, step_s))

    def issue(self, time_s: float, step_s: float, expected: ExpectedCsi) -> Forecast:
        band = self._issuer.band(time_s, step_s, expected)
        return self._issuer.issue(time_s, step_s, expected, band)

    def drop_pending(self) -> None:
        self._model.drop_pending()
        self._issuer.drop_pending()
