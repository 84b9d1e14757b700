"""What to check when the config and the meter disagree."""

from collections.abc import Iterator

from sunahead.config import Config
from sunahead.config.site_settings import PlantSettings
from sunahead.outputs.wording import Note, compass_point, note
from sunahead.report import LearnedDay, ReadingCause, ReadingState, Report

_DEW = "Dew or dirt on the dome makes the camera see cloud."
_ROOFS = "East and west roofs are entered as one. List each under plant.arrays."
_LOW_POWER = (
    "Snow or a shadow lies on the panels.",
    "A string or an inverter has tripped.",
    "Only one of two inverters is read. Read both, or state the meter's share.",
    "plant.kwp is too large, or the meter's scale is too small.",
    "A 16-bit register overflows at high power. Check reference.type.",
    "The program that publishes the power sends 0 when it cannot reach the inverter.",
)
_UNANNOUNCED_LIMIT = (
    "A battery charges from the DC side. Read the inverter's PV power instead.",
    "An export limit holds the plant back without saying so. Set plant.held_back.",
)
_HIGH_POWER = (
    _DEW,
    "plant.kwp or plant.ac_limit_kw is too small, or the meter's scale is too large.",
    "A battery discharges through the inverter. Read its PV power instead.",
)
_LOW_LIGHT = (
    "Snow, dirt or a shadow lies on the sensor.",
    "Its scale is too small, or it is not the kind of sensor that the config says.",
)
_HIGH_LIGHT = (
    _DEW,
    "Its scale is too large, or it is not the kind of sensor that the config says.",
)
_WATTS_PER_KW = 1000
_UNIT_ERROR_FACTOR = 5  # A ratio within this factor of 1000 means W for kW, in any weather.
_BY_CAUSE = {
    ReadingCause.OUT_OF_RANGE: (
        "The meter's value is impossible, and is not used.",
        "Check reference.scale and reference.type. Some inverters send such a value for a moment "
        "when they have none.",
    ),
    ReadingCause.WRAPPED: (
        "The meter's register overflows at high power, and is then not used.",
        "Only 16 bits of the value are read. Set reference.type to uint32 or int32, and check "
        "reference.address and reference.low_word_first.",
    ),
    ReadingCause.FROZEN: (
        "The meter's value has stopped changing, and is not used.",
        "Restart the device or the program that publishes it, and check that it is the power.",
    ),
    ReadingCause.ENERGY_COUNTER: (
        "The meter's value only rises, even in shade, and is not used.",
        "It looks like a counter of energy in Wh. Read the power in W instead.",
    ),
    ReadingCause.BRIGHT_IN_SHADE: (
        "The meter shows full sun while the camera shows deep shade, so the camera is not used.",
        _DEW,
    ),
}


def disagreement(report: Report, config: Config) -> Note:
    """For the flag `reference_disagrees`."""
    power, cause = report.power, report.reading_cause
    learned, ratio = (power.learned, power.reference_ratio) if power else (None, None)
    if report.reading_state is ReadingState.FAULTED:
        what = "An inverter reports a fault, or is switched off."
        return note("warn", what, "The watts follow the meter. Check the inverter.")
    if report.reading_state is ReadingState.LATE:
        delay = f"about {learned.lag_s:.0f} s" if learned else "long"
        todo = "Read the inverter directly, or make its source publish more often."
        return note("warn", f"The meter shows each shadow {delay} after the camera.", todo)
    if cause is ReadingCause.LEARNED_LIMIT:
        return _learned_limit(learned.limit_w if learned else None)
    if (
        ratio
        and 1 / _UNIT_ERROR_FACTOR < max(ratio, 1 / ratio) / _WATTS_PER_KW < _UNIT_ERROR_FACTOR
    ):
        size, change = ("small", "Multiply") if ratio < 1 else ("large", "Divide")
        what = f"The meter's value is about 1000 times too {size}."
        return note("warn", what, f"{change} reference.scale by 1000, so that it gives W.")
    if cause in _BY_CAUSE:
        return note("warn", *_BY_CAUSE[cause])
    what = "The config and the meter disagree."
    if ratio is None:
        return note("warn", what, "Check the panels, the dome, and the plant and its reference.")
    reads = f"{100 * ratio:.2g}% of" if ratio < 0.995 else f"{ratio:.1f} times"
    causes = "".join(f"\n• {cause}" for cause in _causes(report, config.plant, is_low=ratio < 1))
    return note(
        "warn",
        what,
        f"The meter reads {reads} what the config and the sky suggest. Likely causes:{causes}",
    )


def _learned_limit(limit_w: float | None) -> Note:
    level = f" at {limit_w / _WATTS_PER_KW:.3g} kW" if limit_w else ""
    return note(
        "warn",
        f"The power has a flat top{level}, which is now taken for the plant's limit.",
        "If the inverter clips there, set plant.ac_limit_kw. If an export limit holds the plant "
        "back and you want what it could give, set plant.held_back.",
    )


def config_warnings(report: Report | None, config: Config) -> list[Note]:
    """What the learned clear day says of the plant's description."""
    learned = report.power.learned if report and report.power else None
    if not (learned and learned.day and config.plant and config.site):
        return []
    return list(_plant_warnings(learned.day, config.plant, config.site.latitude))


def _causes(report: Report, plant: PlantSettings | None, *, is_low: bool) -> tuple[str, ...]:
    source = report.reference or (report.power.learned if report.power else None)
    if plant is None or (source and source.kind != "ac_power"):
        return _LOW_LIGHT if is_low else _HIGH_LIGHT
    roofs = () if plant.arrays or plant.tracker else (_ROOFS,)
    if not is_low:
        return _HIGH_POWER + roofs
    return _LOW_POWER + roofs + (() if plant.held_back else _UNANNOUNCED_LIMIT)


def _plant_warnings(day: LearnedDay, plant: PlantSettings, latitude: float) -> Iterator[Note]:
    if day.size_error is not None:
        seeming_kwp = float(f"{plant.total_kwp * day.size_error:.2g}")
        yield note(
            "warn",
            f"The size looks wrong: the plant behaves like {seeming_kwp:.10g} kWp, and the config "
            f"says {plant.total_kwp:.10g}.",
            "Check kwp, and that the meter measures the whole plant and nothing else.",
        )
    if (turn_deg := day.azimuth_error_deg) is not None:
        way = "clockwise" if turn_deg > 0 else "anticlockwise"
        todo = "Check azimuth_deg, which is 90 for east, 180 for south and 270 for west."
        if not (plant.arrays or plant.tracker):
            said_deg = 180 * (latitude >= 0) if plant.azimuth_deg is None else plant.azimuth_deg
            seeming_deg = round(said_deg + turn_deg) % 360
            todo = (
                f"If they face {compass_point(seeming_deg)}, set plant.azimuth_deg to about "
                f"{seeming_deg}. A shadow at the same hour each day can look the same."
            )
        what = f"The azimuth looks wrong: the panels seem to be turned {abs(turn_deg):.0f}° {way}."
        yield note("warn", what, todo)
