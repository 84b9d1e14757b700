"""A plant under broken cloud, a camera that is only fair, and what can go wrong with the meter."""

import numpy as np

from sunahead.report import LEADS_S
from support.power import SitePower
from support.solar import unix

START = unix("2026-06-21 10:45")
SUN_W, SHADE_W = 7800, 1900


class Weather:
    def __init__(self, seed=0, calm_until_s=300):
        rng = np.random.default_rng(seed)
        self._periods_s, self._phases = rng.uniform([35, 70], [55, 100]), rng.uniform(0, 6, 2)
        self._calm_until_s, self._noise = calm_until_s, rng.normal(1, 0.003, 997)

    def csi(self, time_s):
        waves = np.sin(np.divide.outer(time_s, self._periods_s) + self._phases) @ [2.5, 2]
        return np.clip(1.2 + waves + np.maximum(self._calm_until_s - time_s, 0) / 15, 0, 1)

    def ac_w(self, time_s):
        return (SHADE_W + (SUN_W - SHADE_W) * self.csi(time_s)) * self._noise[int(time_s) % 997]

    def seen(self, time_s):
        """The camera mistimes edges, the more so the further off they are, and blurs them."""
        mistimed_s = time_s + 4 * np.sin(time_s / 200) + LEADS_S * (1 + 0.2 * np.sin(time_s / 130))
        return self.csi(mistimed_s + np.outer([-0.15, 0, 0.15], LEADS_S)).mean(axis=0)


def counter_wh(weather, time_s, first_wh=7000):
    return round(first_wh + (SHADE_W + 5900 * weather.csi(np.arange(time_s))).sum() / 3600)


MISHAPS = {
    "a minute late": lambda weather, t, _: weather.ac_w(t - 60),
    "refreshed each minute": lambda weather, t, _: weather.ac_w(t // 60 * 60),
    "a counter of Wh": lambda weather, t, _: counter_wh(weather, t),
    "frozen": lambda weather, _, since_s: weather.ac_w(since_s),
    "no value, as int32": lambda *_: 2147483647,
    "16 bits of 0.1 W": lambda weather, t, _: weather.ac_w(t) % 6553.6,
    "in kW": lambda weather, t, _: weather.ac_w(t) / 1000,
    "spikes": lambda weather, t, _: weather.ac_w(t) * {0: 10, 50: 0.1}.get(t % 100, 1),
    "0 W, and then lost": lambda _, t, since_s: 0 if t - since_s <= 11 else None,
    "lost": lambda *_: None,
}
"""Each gives the meter's value from the weather, the time, and the time at which it began."""


def play(weather, meter, until_s, step_s=10, site=None, from_s=0):
    """`meter` gives the value at a time, or all the fields of the sample."""
    site, reports = site or SitePower(), []
    for time_s in range(from_s, until_s, step_s):
        sample = meter(time_s)
        sample = sample if isinstance(sample, dict) else {"value": sample}
        reports.append(site.see(START + time_s, weather.seen(time_s), **sample))
    return reports


def error_w(weather, reports, from_s=0):
    """The RMSE of the power now and a minute ahead."""
    errors = [
        report.power.ac_w.expected[lead] - weather.ac_w(time_s + 10 * lead)
        for report in reports
        if (time_s := report.frame.unix_s - START) >= from_s
        for lead in (0, 6)
    ]
    return float(np.sqrt(np.mean(np.square(errors))))
