"""Faults in a config, in words that say what to do."""

import difflib
from collections.abc import Iterable

from pydantic_core import ErrorDetails

from sunahead.config import Config
from sunahead.config.schema import choices, walk
from sunahead.files.redact import redact

_FIELDS = dict(walk(Config))
_RULES = {
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a number",
    "float_parsing": "must be a plain number, with no unit",
    "int_parsing": "must be a whole number, with no unit",
    "bool_parsing": "must be true or false",
    "literal_error": "must be {expected}",
}
_BOUNDS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
_COMPASS = "It counts from north, so add 180 to an azimuth that counts from south."
_SHARE = "It is a share, so 40% is 0.4."
_KILOWATTS = "It is in kW, not in watts."
_LIKELY_MISTAKES = {
    "azimuth_deg": _COMPASS,
    "axis_azimuth_deg": _COMPASS,
    "gcr": _SHARE,
    "share": _SHARE,
    "kwp": _KILOWATTS,
    "ac_limit_kw": _KILOWATTS,
    "max_angle_deg": "It counts from level to one side, so a range of 120° is 60.",
    "size_m": "It is the length of one side in metres, not an area.",
}
"""What to add when a number is out of bounds."""


def unknown_setting(prefix: str, name: str) -> str:
    """`prefix` is the section in which `name` stands, with its dot; empty at the top."""
    siblings = [key for key in _FIELDS if key == prefix + _leaf(key)]
    misplaced = [key for key in _FIELDS if name in (key, _leaf(key))]
    unitless = [key for key in siblings if key.startswith(f"{prefix}{name}_")]
    misspelt = _closest(name, map(_leaf, siblings))
    if guesses := unitless or (misplaced if not misspelt or not prefix else []):
        cure = f"Did you mean {' or '.join(guesses[:3])}?"
        cure += "" if unitless else " Indent it under its section."
    elif misspelt:
        cure = f"Did you mean {prefix}{misspelt}?"
    else:
        cure = f"Here you can set {', '.join(map(_leaf, siblings))}."
    return f"{prefix}{name} is not a setting. {cure}"


def invalid_value(key: str, error: ErrorDetails) -> str:
    field = _FIELDS.get(key)
    if error["type"] == "missing":
        meaning = f" ({field.description})" if field and field.description else ""
        return f"{key} is missing. Add it{meaning}."
    if error["type"] == "too_long":
        return f"{key} has too many entries. It takes {error['ctx']['max_length']} at most."
    if rule := _RULES.get(error["type"]):
        given = redact(str(error["input"]))[:60]
        guess = field and _closest(given, map(str, choices(field.annotation)))
        cure = f" Did you mean {guess}?" if guess else ""
        if error["type"] in _BOUNDS and _leaf(key) in _LIKELY_MISTAKES:
            cure = f" {_LIKELY_MISTAKES[_leaf(key)]}"
        return f"{key} is {given}, but {rule.format(**error.get('ctx', {}))}.{cure}"
    # The value is left out here, because it may be a password.
    reason = error["msg"].removeprefix("Value error, ").rstrip(".")
    if reason.startswith(key):
        return f"{reason}."
    return f"{key} {reason}." if reason[:1].islower() else f"{key}: {reason}."


def _leaf(key: str) -> str:
    return key.rpartition(".")[2]


def _closest(word: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word, list(known), n=1, cutoff=0.7)), None)
