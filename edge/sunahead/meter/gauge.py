"""Power or irradiance from registers or topics: their numbers, added up and scaled."""

from collections.abc import Sequence

from sunahead.meter.channels import ReadValue
from sunahead.meter.faults import NoSample, NoValue
from sunahead.meter.sample import PolledSample


class Gauge:
    def __init__(self, parts: Sequence[ReadValue], scale: float) -> None:
        self._parts = parts
        self._scale = scale

    async def sample(self) -> PolledSample:
        """A part with no value counts as 0, as an unused input does, unless all are so."""
        counts, missing = [], []
        for read in self._parts:
            try:
                count = await read()
            except NoValue as fault:
                missing.append(fault)
                continue
            if isinstance(count, str):
                raise NoSample("it holds text. Publish a number with a decimal point and no unit")
            counts.append(count)
        if not counts:
            raise missing[0]
        return PolledSample(sum(counts) * self._scale)
