"""One reading of the reference, beside what a clear sky would give. It is also `check --poll`."""

import asyncio
import math
import sys
from collections.abc import Callable

from sunahead.commands.live.board import misplaced_site
from sunahead.commands.live.finding import (
    LOOK_PERIOD_S,
    Daylight,
    Finding,
    ProbeContext,
    daylight_at,
    failed,
    passed,
    unproven,
)
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.meter import ReferencePoller
from sunahead.meter.polled_meter import STANDBY_W, PolledMeter
from sunahead.meter.sample import NoSample, NotYet, PolledSample, describe_fault
from sunahead.outputs.problems import LOW_SUN_DEG
from sunahead.report import Reference

_LONGEST_WAIT_S = 60.0
_DARKEST_SKY, _BRIGHTEST_SKY = 0.02, 1.5
"""As shares of a clear sky. Beyond these, the config is likelier to be wrong than the weather."""
_TWILIGHT_SHARE = 0.05
"""Of full sun. Near the horizon, the clear sky is known no better than this."""
_FULL_SUN_W_M2 = 1000.0


def try_meter(context: ProbeContext) -> Finding:
    config, daylight = context.config, context.daylight
    if context.daemon_with("reference"):
        state = context.await_daemon(lambda s: s.reference or s.peers.meter_fault, _LONGEST_WAIT_S)
        reading, fault, advice = state.reference, state.peers.meter_fault, state.peers.meter_advice
    else:
        reading, fault = asyncio.run(_read(config, daylight, _LONGEST_WAIT_S, lambda _: None))
        advice = None
    if reading:
        result, words = _compare_with_clear_sky(reading, daylight, config)
        return Finding(result, f"It reads {_describe(reading)}. {words} {advice or ''}".rstrip())
    if fault:
        night = " Some inverters switch off at night." if _is_low(daylight) else ""
        return failed(fault.replace("\n", " ") + night)
    return unproven(f"No value came within {_LONGEST_WAIT_S:g} s. Check the topic, or try by day.")


def show_reading(config: Config, clock: Callable[[], float]) -> None:
    """Raises UserError if a meter gives none."""
    if (settings := config.reference) is None:
        raise UserError("--poll reads the plant's meter or sensor. Add a reference section first.")
    if settings.topics:
        wait_s = max(meter.max_age_s for meter in settings.all_meters)
        print(f"Waiting up to {wait_s:g} s for a new message.", file=sys.stderr)
    daylight = daylight_at(config, clock())
    reading, fault = asyncio.run(_read(config, daylight, math.inf, print))
    if reading is None:
        raise UserError(fault)
    if daylight is None:
        raise UserError("This machine's clock is wrong. Set it, to compare with a clear sky.")
    if len(settings.all_meters) > 1 or settings.share != 1:
        print(f"The whole plant: {_describe(reading)}")
    print(f"A clear sky would give: {_describe(Reference(reading.kind, daylight.clear))}")
    result, words = _compare_with_clear_sky(reading, daylight, config)
    print(f"{result.capitalize()}. {words}")
    if warning := misplaced_site(config):
        print(warning)


async def _read(
    config: Config, daylight: Daylight | None, wait_s: float, show: Callable[[str], None]
) -> tuple[Reference | None, str | None]:
    """The whole plant's reading, or else the fault. Neither, if a topic was slower than that."""
    assert config.reference
    limit_w = config.plant.limit_w if config.plant else None
    poller = ReferencePoller(
        config.reference, plant_limit_w=limit_w, is_dark=lambda: _is_low(daylight)
    )
    try:
        tries = (_first_sample(meter, wait_s) for meter in poller.meters)
        answers = await asyncio.gather(*tries, return_exceptions=True)
    finally:
        await poller.stop()
    samples, faults = [], []
    for meter, answer in zip(poller.meters, answers, strict=True):
        if isinstance(answer, PolledSample):
            own = Reference(config.reference.kind, answer.value, answer.limited, answer.faulted)
            show(f"{meter.place}: {_describe(own)}{', asleep' if answer.asleep else ''}")
            samples.append(answer)
        elif not (isinstance(answer, NotYet) and meter.waits_for_messages):
            faults.append(
                f"The reference at {meter.place} cannot be read: {describe_fault(answer)}."
            )
    if len(samples) < len(answers):
        return None, "\n".join(faults) or None
    try:
        return poller.whole_plant(samples), None
    except NoSample as fault:
        return None, f"The reference cannot be read: {fault}."


async def _first_sample(meter: PolledMeter, wait_s: float) -> PolledSample:
    """A topic says by itself when it is overdue, and a device gets its timeout."""
    now = asyncio.get_running_loop().time
    deadline_s = now() + (wait_s if meter.waits_for_messages else meter.settings.timeout_s)
    while True:
        try:
            return await meter.sample()
        except NotYet:
            if now() > deadline_s:
                raise
            await asyncio.sleep(LOOK_PERIOD_S)


def _compare_with_clear_sky(
    reading: Reference, daylight: Daylight | None, config: Config
) -> Finding:
    if daylight is None:
        return unproven("Set the clock, to compare that with a clear sky.")
    keys, full_sun, standby = "reference.scale", _FULL_SUN_W_M2, 0.0
    if reading.kind == "ac_power" and config.plant:
        keys += " (1000 for kW), reference.share, and that plant.kwp is in kW"
        full_sun, standby = config.plant.limit_w, STANDBY_W
    height = f"the sun {daylight.sun_elevation_deg:.0f}° high"
    if reading.value > _BRIGHTEST_SKY * daylight.clear + max(_TWILIGHT_SHARE * full_sun, standby):
        if _is_low(daylight):
            keys = "the register or topic, the clock, and the sign of site.longitude"
        where = "the sun down" if daylight.sun_elevation_deg < 0 else height
        return failed(f"No sky gives so much with {where}. Check {keys}.")
    if reading.faulted and not _is_low(daylight):
        return failed("An inverter has tripped or is switched off. See its display.")
    if _is_low(daylight):
        return unproven(
            f"With the sun below {LOW_SUN_DEG}°, a wrong register reads much the same. "
            "Check again when it is higher."
        )
    share = reading.value / max(daylight.clear, 1)
    words = f"The reading is {100 * share:.3g}% of a clear sky's, with {height}."
    if share >= _DARKEST_SKY:
        return passed(words)
    if reading.limited or reading.kind == "dni":
        return unproven(f"{words} Check again in full sun, with no limit.")
    return failed(f"{words} Few skies give so little. Check {keys}.")


def _is_low(daylight: Daylight | None) -> bool:
    return daylight is not None and daylight.sun_elevation_deg < LOW_SUN_DEG


def _describe(sample: Reference) -> str:
    unit = "W" if sample.kind == "ac_power" else "W/m²"
    state = ", with a fault" if sample.faulted else ", limited" if sample.limited else ""
    return f"{sample.value:.0f} {unit}{state}"
