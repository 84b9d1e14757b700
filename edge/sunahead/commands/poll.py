"""`sunahead check --poll`: one reading of the reference, beside what a clear sky would give."""

import asyncio
import sys
from collections.abc import Callable, Iterator

from sunahead.config import Config
from sunahead.config.reference_settings import ReferenceSettings
from sunahead.errors import UserError
from sunahead.geometry.almanac import Almanac, Outlook
from sunahead.meter import ReferencePoller
from sunahead.meter.faults import NotYet, in_words
from sunahead.meter.member import Member
from sunahead.meter.sample import Sample
from sunahead.report import Reference

_RETRY_S = 0.2
_LOWEST_SUN_DEG = 10
_DARKEST_SKY, _BRIGHTEST_SKY = 0.02, 1.5
"""As shares of a clear sky. Beyond these, the config is likelier to be wrong than the weather."""


def show_reading(config: Config, clock: Callable[[], float]) -> None:
    """Raises UserError if a meter gives none."""
    if config.reference is None or config.site is None:
        raise UserError("--poll reads the plant's meter or sensor. Add a reference section first.")
    almanac = Almanac(config.site, config.plant)
    reading = asyncio.run(_poll(config.reference))
    if not almanac.covers(clock()):
        raise UserError("This machine's clock is wrong. Set it, to compare with a clear sky.")
    for line in _comparison(reading, almanac.outlook(clock()), config):
        print(line)


async def _poll(settings: ReferenceSettings) -> Reference:
    poller = ReferencePoller(settings)
    if settings.topics:
        wait_s = max(meter.max_age_s for meter in settings.all_meters)
        print(f"Waiting up to {wait_s:g} s for a new message.", file=sys.stderr)
    try:
        answers = await asyncio.gather(*map(_first_sample, poller.members), return_exceptions=True)
    finally:
        await poller.stop()
    samples, faults = [], []
    for member, answer in zip(poller.members, answers, strict=True):
        if isinstance(answer, Sample):
            print(
                f"{member.place}: {_worded(Reference(settings.kind, answer.value, answer.limited))}"
            )
            samples.append(answer)
        else:
            faults.append(f"The reference at {member.place} cannot be read: {in_words(answer)}.")
    if faults:
        raise UserError("\n".join(faults))
    reading = poller.whole_plant(samples)
    if len(samples) > 1 or settings.share != 1:
        print(f"The whole plant: {_worded(reading)}")
    return reading


async def _first_sample(member: Member) -> Sample:
    while True:
        try:
            return await member.sample()
        except NotYet:
            await asyncio.sleep(_RETRY_S)


def _comparison(reading: Reference, outlook: Outlook, config: Config) -> Iterator[str]:
    if reading.kind == "ac_power" and outlook.ac_w and config.plant:
        clear = min(outlook.ac_w.clear[0], config.plant.limit_w)
    else:
        clear = getattr(outlook, reading.kind).clear[0]
    yield f"A clear sky would give: {_worded(Reference(reading.kind, clear))}"
    if outlook.elevation_deg < _LOWEST_SUN_DEG:
        yield f"The sun is below {_LOWEST_SUN_DEG}°. Compare them again when it is higher."
        return
    share = reading.value / max(clear, 1)
    yield f"The reading is {share:.0%} of that, with the sun {outlook.elevation_deg:.0f}° high."
    keys = "reference.scale"
    if reading.kind == "ac_power":
        keys += " (1000 for kW), reference.share, and that plant.kwp is in kW"
    if share > _BRIGHTEST_SKY:
        yield f"No sky gives so much. Check {keys}."
    elif share < _DARKEST_SKY and not reading.limited and reading.kind != "dni":
        yield f"Few skies give so little. Check {keys}."


def _worded(sample: Reference) -> str:
    unit = "W" if sample.kind == "ac_power" else "W/m²"
    return f"{sample.value:.0f} {unit}{', limited or off' if sample.limited else ''}"
