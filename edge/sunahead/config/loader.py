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
from sunahead.config.schema import alternatives, item_type, section_in, section_under
from sunahead.config.section import Section
from sunahead.config.syntax import line_of, parse, read_scalar
from sunahead.errors import UserError
from sunahead.files.redact import redact

_MAX_FAULTS = 10
_MAX_ENTRIES = 100
"""More than any list of sections takes. Aliases could otherwise make millions."""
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
            return _empty(node, annotation)
        if isinstance(node, yaml.ScalarNode) and not node.style and _is_null(node.value):
            return None if NoneType in alternatives(annotation) else _DEFAULT
        if section := section_in(annotation):
            return self._section(node, section, key)
        if item := item_type(annotation):
            return self._list(node, item, key)
        if not isinstance(node, yaml.ScalarNode):
            return self._refuse(node, f"{key} takes one value. If it is text, put it in quotes.")
        if key == "camera.source" and _names_a_path(node.value):
            annotation = Path
        try:
            value = read_scalar(node.value, annotation, self.folder)
        except ValueError as error:
            return self._refuse(node, f"{key} {error}")
        return str(value) if key == "camera.source" else value

    def _list(self, node: yaml.Node, item: Any, key: str) -> list[object]:
        nodes = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if not section_in(item):
            items = [self.value(each, item, key) for each in nodes]
            return [each for each in items if each is not _DEFAULT]
        entries = []
        for index, each in enumerate(nodes[:_MAX_ENTRIES]):
            self.lines[f"{key}.{index}"] = line_of(each)
            entry = self.value(each, item, f"{key}.{index}")
            entries.append({} if entry is _DEFAULT else entry)
        return entries

    def _section(self, node: yaml.Node, section: type[Section], key: str) -> object:
        if isinstance(node, yaml.SequenceNode) and (name := _list_in(section)):
            return self._refuse(
                node, f"{key} is not a list. Put these entries under {key}.{name} instead."
            )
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
                self._refuse(name_node, unknown_setting(_unnumbered(prefix), redact(name)[:60]))
            elif first := self.lines.get(prefix + name):
                self._refuse(name_node, f"{prefix}{name} is also on line {first}. Keep only one.")
            else:
                self.lines[prefix + name] = line_of(name_node)
                annotation = section.model_fields[name].annotation
                values[name] = self.value(value_node, annotation, prefix + name)
        given = {name: value for name, value in values.items() if value is not _DEFAULT}
        return given if given or section.is_on_when_empty else _DEFAULT

    def _refuse(self, node: yaml.Node, fault: str) -> object:
        self.faults.append((line_of(node), _unnumbered(fault)))
        return _DEFAULT

    def add_errors(self, error: ValidationError) -> None:
        # A key that was misspelt or refused is missing too, which would be said twice.
        refused_some = bool(self.faults)
        for details in error.errors():
            key = _key_at(details["loc"])
            fault = invalid_value(_unnumbered(key), details)
            if not (refused_some and " is missing." in fault):
                # A section's own fault may begin with the key inside it that is to blame.
                blamed = key + fault.split()[0].removeprefix(_unnumbered(key))
                self.faults.append((self.lines.get(blamed) or self.line_near(key), fault))

    def line_near(self, key: str) -> int:
        """The line of `key`, or else of the nearest section that should hold it."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key, 1)

    def error(self) -> UserError:
        faults = sorted(set(self.faults))[:_MAX_FAULTS]
        return UserError("\n".join(f"{self.path}:{line}: {redact(text)}" for line, text in faults))


def _empty(node: yaml.Node, annotation: Any) -> object:
    if isinstance(node, yaml.SequenceNode) and item_type(annotation):
        return []
    section = section_in(annotation)
    return {} if section and section.is_on_when_empty else _DEFAULT


def _list_in(section: type[Section]) -> str | None:
    """The name of the section's list of sections, if it has one."""
    fields = section.model_fields.items()
    return next((name for name, field in fields if section_in(item_type(field.annotation))), None)


def _key_at(location: Iterable[str | int]) -> str:
    """Pydantic's path to an error, less the list indices and union members at its end."""
    names: list[str] = []
    section: type[Section] | None = Config
    for name in location:
        if section and isinstance(name, int):
            names.append(str(name))
        elif section and isinstance(name, str) and name in section.model_fields:
            names.append(name)
            section = section_under(section.model_fields[name].annotation)
    return ".".join(names)


def _unnumbered(text: str) -> str:
    """Without the index of an entry in the key that `text` begins with. The line tells which."""
    return re.sub(r"^([a-z_.]+)\.\d+", r"\1", text)


def _is_null(text: str) -> bool:
    return text.lower() in ("~", "null")


def _names_a_path(source: str) -> bool:
    return "://" not in source and not re.fullmatch(r"\W*picamera2(:\d+)?\W*", source, re.I)
