"""What the picture has shown over the footprint in the last minutes."""

import numpy as np

from sunahead.arrays import Array
from sunahead.maths.trailing import RecentSeries
from sunahead.power.footprint import FootprintCover

CLEAR_CSI = 0.85
_DEEP_SHADE_CSI = 0.2
_OVERCAST = 0.8  # a sun through even cloud can look clear
_SETTLED_S = 15.0  # longer than a prompt meter lags
_LEADS_AHEAD = 3  # a plant that lies upwind is shaded before the camera
_KEPT_S = 400.0
_NOTICE_S, _FORESEEN_CSI = 20.0, 0.7


class SunHistory:
    """It is empty, and false, while the sun cannot be read."""

    def __init__(self) -> None:
        self._csi, self._forecast_csi = RecentSeries(_KEPT_S), RecentSeries(_NOTICE_S)
        self.is_clear = self.is_in_deep_shade = False
        """Both have lasted for long enough that the meter must show them too."""
        self.highest_csi = 1.0
        """Within that time."""

    def __bool__(self) -> bool:
        return bool(self._csi)

    @property
    def csi(self) -> float:
        return self._csi.values[-1]

    @property
    def was_shade_foreseen(self) -> bool:
        """A cloud is seen coming. Dew and birds are not."""
        return self._forecast_csi.values[0] < _FORESEEN_CSI

    def update(self, time_s: float, cover: FootprintCover | None, lag_s: float) -> None:
        if cover is None:
            self._csi.clear()
            self.is_clear, self.is_in_deep_shade, self.highest_csi = False, False, 1.0
            return
        self._csi.add(time_s, float(cover.csi[0]))
        self._forecast_csi.add(time_s, float(cover.csi[: 2 * _LEADS_AHEAD].min()))
        since_s = time_s - _SETTLED_S - max(lag_s, 0)
        recent, is_settled = self._since(since_s), self._csi.times_s[0] <= since_s
        lowest = min(recent.min(), cover.csi[:_LEADS_AHEAD].min())
        self.highest_csi = float(recent.max())
        self.is_clear = bool(is_settled and lowest >= CLEAR_CSI and cover.sky_cover < _OVERCAST)
        self.is_in_deep_shade = is_settled and self.highest_csi <= _DEEP_SHADE_CSI

    def at(self, times_s: Array | float) -> Array:
        return self._csi.at(times_s)

    def range_since(self, time_s: float) -> float:
        """By how much CSI has varied."""
        return float(np.ptp(self._since(time_s))) if self else 0.0

    def _since(self, time_s: float) -> Array:
        first = np.searchsorted(self._csi.times_s, time_s, side="right")
        return np.append(self._csi.at(time_s), self._csi.values[first:])
