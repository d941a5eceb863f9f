"""Loads YAML as plain data, within limits, and remembers the line of each entry.

The data is put together from PyYAML's events. So no tag can run code, a limit stops the parser at once, and scalars
follow YAML 1.2, where 1e-3 is a number, 010 is ten and 1:30 is text.
Not ruamel.yaml: of a repeated key it keeps the first where ROS takes the last, and with lines it is 15 times slower.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.source import FileError, PathLike, as_path
from pf_localization.formats.text import plain, read_text

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SPECIAL = {".inf", "+.inf", "-.inf", ".nan"}
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_STANDARD + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


class Section(dict[str, Any]):
    """A mapping whose keys are text."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}

    def put(self, key: str, value: Any, line: int) -> None:
        self[key], self.lines[key] = value, line


class Items(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[int] = []


def read_yaml(path: PathLike, *, last_wins: bool = False) -> Any:
    """None for an empty file. A key that is repeated with another value is refused, unless `last_wins`."""
    path = as_path(path)
    text = read_text(path, limits.YAML_BYTES)
    builder = _Builder(yaml.parse(_tidy(text), getattr(yaml, "CSafeLoader", yaml.SafeLoader)), last_wins)
    try:
        return builder.document()
    except InputError as error:
        raise FileError(path, str(error), builder.line) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else builder.line
        tabbed = "\t" in "".join(text.split("\n")[line - 1 : line])
        raise FileError(
            path, f"not valid YAML: {'indent with spaces, not tabs' if tabbed else error.problem}", line
        ) from None
    except yaml.YAMLError:
        raise FileError(path, "not valid YAML: it holds control characters") from None


def lower_keys(section: Section) -> Section:
    lowered = Section()
    for key, value in section.items():
        if lowered.get(key.lower(), value) != value:
            raise InputError(f"{key} is given again on line {section.lines[key]}, with another value")
        lowered.put(key.lower(), value, section.lines[key])
    return lowered


def _tidy(text: str) -> str:
    """Makes spaces, quotes and signs plain, except in the name of a map's image, which may really have them."""
    if text.isascii():
        return text
    text = re.sub("[\x80-\x9f]", "\ufffd", text)  # a comment in a Japanese code page can pass for these controls
    return "\n".join(line if re.match(r"image: +[^\u201c\u2018]", line) else plain(line) for line in text.split("\n"))


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], last_wins: bool) -> None:
        self.line = 1
        self._events, self._last_wins = events, last_wins
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many it holds, and how deep
        self._count = self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 1)) is not None:
                if found is not None:
                    raise InputError("the file holds a second YAML document")
                found = value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        self.line = _line_of(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"the alias *{event.anchor} refers to nothing that ends above it")
            value, count, height = self._anchors[event.anchor]
            self._grow(count, depth + height)
            return value
        if event.tag not in _TAGS:
            raise InputError(f"the YAML tag {event.tag!s:.80} is not supported")
        before, deepest, self._deepest = self._count, self._deepest, 0
        self._grow(1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag == _STANDARD + "str" else _scalar(event.value)
        else:
            value = self._items(depth) if isinstance(event, yaml.SequenceStartEvent) else self._section(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, count: int, depth: int) -> None:
        self._count, self._deepest = self._count + count, max(self._deepest, depth)
        limits.require_at_most(self._count, limits.YAML_VALUES, "YAML values")
        limits.require_at_most(depth, limits.YAML_DEPTH, "levels of nesting")

    def _items(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            items.lines.append(_line_of(event))
            items.append(self._value(event, depth + 1))
        return items

    def _section(self, depth: int) -> Section:
        section, inherited = Section(), []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            if isinstance(key := self._value(event, depth + 1), (list, dict)):
                raise InputError("a key must be text")
            line, value = self.line, self._value(next(self._events), depth + 1)
            if key == "<<":
                inherited += value if isinstance(value, list) else [value]
            else:
                self._put(section, str(key).strip(), value, line)
        for parent in inherited:
            if not isinstance(parent, Section):
                raise InputError("<< must name a section")
            for key in (key for key in parent if key not in section):
                section.put(key, parent[key], parent.lines[key])
        return section

    def _put(self, section: Section, key: str, value: Any, line: int) -> None:
        earlier = section.get(key, value)
        if earlier is not value and earlier != value:
            if not self._last_wins:
                self.line = line
                raise InputError(f"{key:.60} was already given on line {section.lines[key]}, with another value")
            if isinstance(earlier, Section) and isinstance(value, Section):
                value = self._merged(earlier, value)
        section.put(key, value, line)

    def _merged(self, *sections: Section) -> Section:
        merged = Section()
        for section in sections:
            self._grow(len(section), 0)
            for key, value in section.items():
                self._put(merged, key, value, section.lines[key])
        return merged


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


def _scalar(text: str) -> Any:
    if _FLOAT.fullmatch(text):
        return int(text) if _INTEGER.fullmatch(text) else float(text)
    return float(text.replace(".", "")) if text.lower() in _SPECIAL else _WORDS.get(text.lower(), text)
