"""What a second register or topic says about a limit."""

from sunahead.config.reference_settings import LimitedSettings
from sunahead.meter.faults import NoSample
from sunahead.meter.payload import number_or_word

_SWITCH = dict.fromkeys(("true", "on", "yes"), 1.0) | dict.fromkeys(("false", "off", "no"), 0.0)


def says_limited(value: float | str, rule: LimitedSettings) -> bool:
    """With no rule, anything but 0, false or off does."""
    value = _as_number(value)
    if listed := rule.when or rule.unless:
        is_listed = value in [_as_number(number_or_word(text)) for text in listed]
        return is_listed == bool(rule.when)
    if isinstance(value, str):
        raise NoSample("its limit is told in words. List them in reference.limited.when or unless")
    if rule.below is not None:
        return value < rule.below
    return bool(value if rule.bit is None else int(value) >> rule.bit & 1)


def is_percentage(rule: LimitedSettings) -> bool:
    """Whether the value is a limit that is set, as OpenDTU's is, and that need not bind."""
    return rule.below == 100


def _as_number(value: float | str) -> float | str:
    return _SWITCH.get(value, value) if isinstance(value, str) else value
