"""The one way from an expected CSI to a forecast: its band, its chance, and the warning's latch."""

from dataclasses import dataclass
from enum import Enum, auto

from sunahead.arrays import Series, State
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.bands import Bands, CsiBand
from sunahead.forecast.verification import Verification
from sunahead.forecast.warning import Countdown, WarningLatch
from sunahead.report import LEADS_S, SHADE_CSI, Forecast

_UNSEEN_VEIL = 0.1
"""Between clouds, the picture takes a sun that is dimmed by this much for a clear one. The bands
cannot learn that, since without a reference their outcomes come from the picture too."""


class CsiSource(Enum):
    """What gives the CSI now."""

    SUN = auto()
    REFERENCE = auto()
    OVERCAST = auto()
    CLOUD_COVER = auto()


@dataclass(frozen=True)
class ExpectedCsi:
    csi: Series
    horizon_s: float = 0.0
    sample_weight: float = 0.0
    """With which this forecast is learned from: 0 under an even sky, 1 under broken cloud."""
    source: CsiSource = CsiSource.SUN
    camera_csi: Series | None = None
    steadiness: float = 0.0
    """Of the reference. A steady reading knows nothing of clouds, so as far as it is steady, the
    chance of shade is at least that of the camera's own forecast."""


class ForecastIssuer:
    def __init__(self, settings: ForecastSettings) -> None:
        self.verification = Verification()
        self.window_s = settings.warning_window_s
        self._window = settings.warning_window_s >= LEADS_S
        self._warning_chance = settings.warning_chance
        self._bands = Bands(settings.warning_window_s)
        self._latch = WarningLatch(settings.warning_chance, settings.warning_hold_s)
        self._countdown = Countdown()

    def band(self, time_s: float, step_s: float, expected: ExpectedCsi) -> CsiBand:
        """Call once for each frame: the CSI now is also the outcome of earlier forecasts."""
        csi, source = expected.csi, expected.source
        if source in (CsiSource.OVERCAST, CsiSource.CLOUD_COVER):
            self.drop_pending()
            return self._bands.around_guess(csi)
        self._bands.learn(time_s, step_s, csi, expected.sample_weight)
        self.verification.check(time_s, step_s, csi, expected.sample_weight)
        veil = _UNSEEN_VEIL * expected.sample_weight if source is CsiSource.SUN else 0.0
        band = self._bands.around(csi, veil)
        if expected.camera_csi is None or not expected.steadiness:
            return band
        more = max(self._bands.around(expected.camera_csi).window_p_shade - band.window_p_shade, 0)
        return band._replace(window_p_shade=band.window_p_shade + expected.steadiness * more)

    def issue(
        self,
        time_s: float,
        step_s: float,
        expected: ExpectedCsi,
        band: CsiBand,
        chance_of_low_power: float | None = None,
    ) -> Forecast:
        """The warning is about low power if its chance is given, and else about shade."""
        csi, window = expected.csi, self._window
        is_of_shade = chance_of_low_power is None
        chance = band.window_p_shade if chance_of_low_power is None else chance_of_low_power
        warning = self._latch.update(time_s, step_s, chance)
        is_at_risk = warning if is_of_shade else band.window_p_shade >= self._warning_chance
        is_guess = expected.source is CsiSource.CLOUD_COVER
        risk = band.p_shade[window] if is_at_risk and not is_guess else None
        shade = self._countdown.update(time_s, step_s, csi, risk, expected.horizon_s)
        return Forecast(
            csi=csi,
            p10=band.p10,
            p90=band.p90,
            p_shade=band.p_shade,
            horizon_s=expected.horizon_s,
            window_min_csi=float(csi[window].min()),
            window_min_p10=float(band.p10[window].min()),
            window_p_shade=chance,
            shade_begins_s=shade.begins_s,
            shade_ends_s=shade.ends_s,
            warning=warning,
            onset_guessed=shade.guessed or bool(is_guess and csi[0] < SHADE_CSI),
        )

    def drop_pending(self) -> None:
        self._bands.drop_pending()
        self.verification.pending.clear()

    def state(self) -> State:
        return self._bands.state() | self.verification.state()

    def restore(self, state: State) -> None:
        self._bands.restore(state)
        self.verification.restore(state)
