"""From a file to a tree of YAML nodes, and from a node's text to a value.

Each value is read by the type of its setting. YAML's own guesses are never used, so the password
0123 and the topic `no` stay text.
"""

import os
import re
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from sunahead.config.schema import alternatives, choices
from sunahead.errors import UserError
from sunahead.files.textfile import read_text

MAX_BYTES = 100_000
_MAX_BRACKETS = 20
"""Open at one time. The time that PyYAML takes grows with the square of their number."""

_CURLY_QUOTED = re.compile(r"[“”„‘’](.*)[“”‘’]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}", re.IGNORECASE)


def parse(path: Path) -> yaml.Node | None:
    """None for a file with nothing in it."""
    # Web pages paste in spaces that only look like spaces.
    text = read_text(path, MAX_BYTES).replace("\xa0", " ").replace("\u200b", "")
    # YAML forbids tabs. Among spaces, a tab has whichever width makes the lines agree.
    for width in (2, 8) if "\t" in text else ():
        with suppress(UserError):
            return _parse_text(text.expandtabs(width), path)
    return _parse_text(text.expandtabs(4), path)


def refuse_deep_nesting(text: str, path: Path) -> None:
    """Call this before PyYAML reads `text`. Every other fault is left for it to find."""

    class Scanner(yaml.BaseLoader):
        def fetch_flow_collection_start(self, token_class: type[yaml.Token]) -> None:
            if self.flow_level >= _MAX_BRACKETS:
                raise UserError(f"{path}:{self.line + 1}: these brackets are nested too deeply.")
            super().fetch_flow_collection_start(token_class)

    with suppress(yaml.YAMLError):
        deque(yaml.scan(text, Scanner), maxlen=0)


def _parse_text(text: str, path: Path) -> yaml.Node | None:
    refuse_deep_nesting(text, path)
    try:
        if token := _stray_tag_or_anchor(text):
            cure = "YAML does not take a leading !, & or * as text. Put the value in 'quotes'."
            raise UserError(f"{path}:{line_of(token)}: {cure}")
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
    except yaml.MarkedYAMLError as error:
        unclosed = error.context and ("scanning" in error.context or "flow" in error.context)
        mark = (error.context_mark if unclosed else None) or error.problem_mark
        raise UserError(
            f"{path}:{mark.line + 1 if mark else 1}: this is not YAML ({error.problem}). Write "
            "`key: value`, indent a section's keys alike, and put odd text in 'single quotes'."
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise UserError(f"{path}:{line}: this line holds a control character. Retype it.") from None
    except RecursionError:
        raise UserError(f"{path}:1: this is nested too deeply to be a config.") from None
    if len(documents) > 1:
        raise UserError(f"{path}:{line_of(documents[1])}: a second config begins. Remove the ---.")
    return documents[0] if documents else None


def line_of(piece: yaml.Node | yaml.Token) -> int:
    return int(piece.start_mark.line) + 1 if piece.start_mark else 1


def _stray_tag_or_anchor(text: str) -> yaml.Token | None:
    """A tag, or an anchor or alias with no partner: most likely the start of a password."""
    unused: dict[str, yaml.Token] = {}
    anchors = set()
    for token in yaml.scan(text, yaml.BaseLoader):
        if isinstance(token, yaml.AnchorToken):
            anchors.add(token.value)
            unused[token.value] = token
        elif isinstance(token, yaml.AliasToken) and token.value in anchors:
            unused.pop(token.value, None)
        elif isinstance(token, yaml.AliasToken | yaml.TagToken):
            return token
    return next(iter(unused.values()), None)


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
