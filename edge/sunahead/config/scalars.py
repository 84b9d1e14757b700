"""One value as somebody typed it, read by the type of its setting.

YAML's own guesses are never used, so the password 0123 and the topic `no` stay text.
"""

import os
import re
from pathlib import Path
from typing import Any

from sunahead.config.schema import alternatives, choices

_CURLY_QUOTED = re.compile(r"[“”„‘’](.*)[“”‘’]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}", re.IGNORECASE)


def read_scalar(text: str, annotation: Any, folder: Path) -> object:
    """Return what pydantic should validate. Raises ValueError if `text` has two readings."""
    if quoted := _CURLY_QUOTED.fullmatch(text):
        text = quoted[1]
    bare = text.strip()
    for choice in choices(annotation):
        if str(choice).lower() == bare.lower():
            return choice
    kinds = alternatives(annotation)
    if Path in kinds:
        return folder / os.path.expanduser(bare)  # noqa: PTH111 (Path's can raise)
    if float in kinds or int in kinds:
        return _number(bare.replace("−", "-"), whole=float not in kinds)
    return bare if bool in kinds else text


def _number(text: str, whole: bool) -> str | int:
    if _THOUSANDS.fullmatch(text) and (whole or "," in text):
        joined = re.sub("[.,]", "", text)
        cure = joined if whole else f"{text.replace(',', '.')} or {joined}"
        raise ValueError(f"is {text}, which can be read in two ways. Write {cure}.")
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
