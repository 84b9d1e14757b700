"""From a YAML file to a `Config`, or to a list of faults with their lines."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from types import NoneType
from typing import Any, TypeAlias

import yaml
from pydantic import ValidationError

from sunahead.config import Config
from sunahead.config.faults import invalid_value, unknown_setting
from sunahead.config.scalars import read_scalar
from sunahead.config.schema import alternatives, item_type, section_in
from sunahead.config.section import Section
from sunahead.config.syntax import line_of, parse
from sunahead.errors import UserError
from sunahead.files.redact import redact

_MAX_FAULTS = 10
_DEFAULT = object()
"""Stands for a value that was left empty, or was refused."""

Check: TypeAlias = Callable[[Config], Iterable[tuple[str, str]]]
"""A further test of a valid config, which yields a key and a sentence for each fault."""


def load_config(path: Path, *checks: Check) -> Config:
    """Paths in the file are relative to its folder. Raises UserError, a line for each fault."""
    reader = _Reader(path)
    root = parse(path)
    values = reader.value(root, Config, "") if root else _DEFAULT
    try:
        config = Config.model_validate({} if values is _DEFAULT else values)
    except ValidationError as error:
        reader.add_errors(error)
        raise reader.error() from None
    for check in () if reader.faults else checks:
        reader.faults += [(reader.line_near(key), fault) for key, fault in check(config)]
    if reader.faults:
        raise reader.error()
    return config


class _Reader:
    """Walks the YAML and the schema together, and remembers on which line each key stands."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.absolute().parent
        self.lines: dict[str, int] = {}
        self.faults: list[tuple[int, str]] = []

    def value(self, node: yaml.Node, annotation: Any, key: str) -> object:
        if not node.value:
            return [] if isinstance(node, yaml.SequenceNode) and item_type(annotation) else _DEFAULT
        if isinstance(node, yaml.ScalarNode) and not node.style and _is_null(node.value):
            return None if NoneType in alternatives(annotation) else _DEFAULT
        if section := section_in(annotation):
            return self._section(node, section, key)
        if item := item_type(annotation):
            nodes = node.value if isinstance(node, yaml.SequenceNode) else [node]
            items = [self.value(each, item, key) for each in nodes]
            return [each for each in items if each is not _DEFAULT]
        if not isinstance(node, yaml.ScalarNode):
            return self._refuse(node, f"{key} takes one value. If it is text, put it in quotes.")
        if key == "camera.source" and _names_a_path(node.value):
            annotation = Path
        try:
            value = read_scalar(node.value, annotation, self.folder)
        except ValueError as error:
            return self._refuse(node, f"{key} {error}")
        return str(value) if key == "camera.source" else value

    def _section(self, node: yaml.Node, section: type[Section], key: str) -> object:
        if not isinstance(node, yaml.MappingNode):
            example = next(iter(section.model_fields))
            return self._refuse(
                node,
                f"{key or 'The file'} must hold lines of `key: value`, with a space after the "
                f"colon. One of its keys is {example}.",
            )
        prefix = f"{key}." if key else ""
        values = {}
        for name_node, value_node in node.value:
            is_text = isinstance(name_node, yaml.ScalarNode)
            name = name_node.value.strip().lower() if is_text else "[...]"
            if name not in section.model_fields:
                self._refuse(name_node, unknown_setting(prefix, redact(name)[:60]))
            elif first := self.lines.get(prefix + name):
                self._refuse(name_node, f"{prefix}{name} is also on line {first}. Keep only one.")
            else:
                self.lines[prefix + name] = line_of(name_node)
                annotation = section.model_fields[name].annotation
                values[name] = self.value(value_node, annotation, prefix + name)
        return {name: value for name, value in values.items() if value is not _DEFAULT} or _DEFAULT

    def _refuse(self, node: yaml.Node, fault: str) -> object:
        self.faults.append((line_of(node), fault))
        return _DEFAULT

    def add_errors(self, error: ValidationError) -> None:
        # A key that was misspelt or refused is missing too, which would be said twice.
        refused_some = bool(self.faults)
        for details in error.errors():
            if not (refused_some and details["type"] == "missing"):
                key = _key_at(details["loc"])
                self.faults.append((self.line_near(key), invalid_value(key, details)))

    def line_near(self, key: str) -> int:
        """The line of `key`, or else of the nearest section that should hold it."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key, 1)

    def error(self) -> UserError:
        faults = sorted(set(self.faults))[:_MAX_FAULTS]
        return UserError("\n".join(f"{self.path}:{line}: {redact(text)}" for line, text in faults))


def _key_at(location: Iterable[str | int]) -> str:
    """Pydantic's path to an error, less the list indices and union members at its end."""
    names: list[str] = []
    section: type[Section] | None = Config
    for name in map(str, location):
        if section and name in section.model_fields:
            names.append(name)
            section = section_in(section.model_fields[name].annotation)
    return ".".join(names)


def _is_null(text: str) -> bool:
    return text.lower() in ("~", "null")


def _names_a_path(source: str) -> bool:
    return "://" not in source and not re.fullmatch(r"\W*picamera2(:\d+)?\W*", source, re.I)
