"""When the load is on."""

import numpy as np

from sunahead.config.relay_settings import RelaySettings
from sunahead.outputs.snapshot import Reading, RelayState
from sunahead.report import LEADS_S
from sunahead.status import Flag


class RelayRule:
    """It begins in the safe state, and waits out that state's least time.

    So a daemon that keeps restarting cannot cycle the load any faster.
    """

    def __init__(self, settings: RelaySettings, now_s: float) -> None:
        self._settings = settings
        self._safe = self._on = settings.safe_state == "on"
        self._switched_s = now_s
        self._was_switched_in_rehearsal = False

    def decide(self, reading: Reading, now_s: float) -> RelayState:
        wanted = self._wanted(reading)
        if wanted is None and reading.is_reloading:
            return RelayState(self._on, "reload")
        is_rehearsal = Flag.REHEARSAL in reading.flags
        on = self._safe if wanted is None else wanted
        least_s = self._settings.min_on_s if self._on else self._settings.min_off_s
        held_s = self._switched_s + least_s - now_s
        # Losing the forecast overrules the least time, unless a rehearsal is the cause.
        may_wait = wanted is not None or is_rehearsal or self._was_switched_in_rehearsal
        if on != self._on:
            if may_wait and held_s > 0:
                return RelayState(self._on, "least_time", held_s)
            self._on, self._switched_s, self._was_switched_in_rehearsal = on, now_s, is_rehearsal
        return RelayState(on, "no_forecast" if wanted is None else "forecast")

    def _wanted(self, reading: Reading) -> bool | None:
        """None if the forecast does not say."""
        report, settings = reading.report, self._settings
        if not (reading.status.usable and report and report.forecast):
            return None
        if settings.enough_kw is None:
            return bool(report.forecast.warning)
        if not (report.power and report.power.ac_w):
            return None
        # Hysteresis: the load starts on the 10th percentile, and stops on the expected power.
        ac_w = report.power.ac_w.expected if self._on else report.power.ac_w.p10
        lowest_w = ac_w[settings.ahead_s >= LEADS_S].min()
        return bool(lowest_w >= 1000 * settings.enough_kw) if np.isfinite(lowest_w) else None
