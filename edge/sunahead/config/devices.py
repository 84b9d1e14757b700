"""The table of devices that can be named, which is devices.yaml."""

import difflib
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import yaml


class KnownDevice(NamedTuple):
    products: str
    source: str
    settings: Mapping[str, Any]
    hint: str = ""
    note: str = ""


@cache
def known_devices() -> dict[str, KnownDevice]:
    table = yaml.safe_load((files(__package__) / "devices.yaml").read_text("utf-8"))
    return {name: KnownDevice(**entry) for name, entry in table.items()}


def device_name(text: str) -> str:
    """The table's spelling of it. Raises ValueError, with the likeliest names."""
    name, names = _spelling(text), list(known_devices())
    if name in names:
        return name
    same_maker = [each for each in names if each.split("-")[0] == name.split("-")[0]]
    guesses = same_maker or difflib.get_close_matches(name, names, cutoff=0.6)
    cure = f"Use {' or '.join(guesses)}" if guesses else f"The names are {', '.join(names)}"
    raise ValueError(f"is not a known device. {cure}")


def table_settings(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Those of the device that a meter's keys name, if any."""
    name = given.get("device")
    device = known_devices().get(_spelling(name)) if isinstance(name, str) else None
    return device.settings if device else {}


def with_table_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """A meter's own keys, laid over those of its device."""
    settings = dict(table_settings(given))
    if not given.get("serial"):
        settings.pop("serial", None)
    if given.get("address", settings.get("address")) != settings.get("address"):
        settings.pop("plus", None)  # They are parts of the table's own sum.
    for key, value in given.items():
        is_section = isinstance(value, dict) and key in settings
        settings[key] = settings[key] | value if is_section else value
    return settings


def _spelling(text: str) -> str:
    return re.sub(r"[\s_-]+", "-", text.strip().lower())
