"""The recent past of values that come at uneven times."""

from array import array

import numpy as np

from sunahead.arrays import Array


def mean_rate(step_s: float, watched_s: float, memory_s: float) -> float:
    """For a running mean that is a plain mean until it has seen `memory_s`."""
    return min(step_s / min(watched_s, memory_s), 1.0)


class TrailingMean:
    """A cumulative mean until it has seen `memory_s`, and then an exponential moving average."""

    def __init__(self, memory_s: float) -> None:
        self._memory_s = memory_s
        self._watched_s = 0.0
        self.value: Array = np.zeros(())

    def add(self, value: Array | float, step_s: float) -> Array:
        self._watched_s = min(self._watched_s + step_s, self._memory_s)
        rate = mean_rate(step_s, self._watched_s, self._memory_s) if self._watched_s else 1.0
        self.value = self.value + (value - self.value) * rate
        return self.value


class RecentSeries:
    """The last `kept_s` of a value, and the one sample before that."""

    def __init__(self, kept_s: float) -> None:
        self._kept_s = kept_s
        self.times_s, self.values = array("d"), array("d")  # numpy reads these without a copy

    def __bool__(self) -> bool:
        return bool(self.times_s)

    def add(self, time_s: float, value: float) -> None:
        self.times_s.append(time_s)
        self.values.append(value)
        while len(self.times_s) > 1 and time_s - self.times_s[1] >= self._kept_s:
            del self.times_s[0], self.values[0]

    def clear(self) -> None:
        del self.times_s[:], self.values[:]

    def at(self, times_s: Array | float) -> Array:
        return np.asarray(np.interp(times_s, self.times_s, self.values))
