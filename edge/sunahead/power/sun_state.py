"""What the picture has shown over the footprint, for longer than a meter lags."""

from dataclasses import dataclass

from sunahead.maths.trailing import Trail
from sunahead.power.footprint import Overhead

CLEAR_CSI = 0.85
_DEEP_SHADE_CSI = 0.2
_OVERCAST = 0.8  # a sun through even cloud can look clear
_SETTLED_S = 15.0


@dataclass(frozen=True)
class SunState:
    """The default is for a sun that cannot be read."""

    clear: bool = False
    deep_shade: bool = False
    open_sky: bool = False
    csi: float = 0.0


class PictureWatch:
    def __init__(self) -> None:
        self._seen = Trail(_SETTLED_S)

    def watch(self, time_s: float, overhead: Overhead | None, *, is_first: bool) -> SunState:
        """The first clear picture counts at once: it says more of a plant than its config does."""
        seen = self._seen
        if overhead is None:
            seen.clear()
            return SunState()
        seen.add(time_s, float(overhead.csi[0]))
        lowest, highest = min(seen.values), max(seen.values)
        is_settled = time_s - seen.times_s[0] >= _SETTLED_S
        clear = lowest >= CLEAR_CSI and overhead.cover < _OVERCAST and (is_settled or is_first)
        deep_shade = is_settled and highest <= _DEEP_SHADE_CSI
        return SunState(clear, deep_shade, clear and overhead.open_sky, seen.values[-1])
