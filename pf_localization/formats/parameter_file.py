"""Finds the localizer's parameters in a ROS 2 parameter file, which may serve a whole stack."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from pf_localization.formats.numbers import as_number, is_number
from pf_localization.formats.source import FileError, PathLike, as_path, naming, notice
from pf_localization.formats.yaml_file import Section, read_yaml
from pf_localization.nav2 import resolve_settings
from pf_localization.settings import PARAMETERS

_NODES = ("pf_localization", "amcl")  # in order of preference
_MARKER = "ros__parameters"

Name = tuple[str, ...]  # a node's namespaces and then its own name; any of them may be a wildcard


def read_parameters(path: PathLike, namespace: str = "") -> dict[str, object]:
    """Flat, dotted names. The node's own section overrides wildcard sections.

    `namespace` chooses among the sections of several robots. A file with no `ros__parameters` is one flat list.
    """
    path = as_path(path)
    document = read_yaml(path, last_wins=True)
    if not isinstance(document, Section):
        raise FileError(path, "expected parameters as `name: value` lines")
    sections = list(_sections(path, document, ())) or [(("**",), _unwrapped(document))]
    node = _choose_node(path, sections, tuple(part for part in namespace.lower().split("/") if part))
    chosen = [(name, section) for name, section in sections if _matches(name, node)]
    if not chosen:
        found = ", ".join("/".join(name) for name, _ in sections)
        raise FileError(path, f"has no section for {' or '.join(_NODES)}, only for {found:.200}")
    values: dict[str, object] = {}
    for _, section in sorted(chosen, key=lambda found: "*" not in found[0][-1]):
        values.update(_flatten(path, section, ""))
    return values


def typed(name: str, value: object) -> object:
    """Reads a number that has a comma, if the parameter is a number."""
    numeric = name in PARAMETERS and not isinstance(PARAMETERS[name].default, (str, bool))
    if numeric and isinstance(value, str) and "," in value and is_number(value):
        return as_number(value, name)
    return list(value) if isinstance(value, list) else value


def _sections(path: Path, section: Section, name: Name) -> Iterator[tuple[Name, Section]]:
    for key, value in section.items():
        if key.lower() == _MARKER:
            if not isinstance(value, Section) and (value is not None or len(section) > 1):
                raise FileError(path, f"expected `name: value` lines indented below {key}", section.lines[key])
            yield name or ("**",), value or Section()
        elif key.lower() == "ros_parameters":
            raise FileError(path, f"{_MARKER} is spelled with two underscores", section.lines[key])
        elif isinstance(value, Section):
            yield from _sections(path, value, (*name, *(part for part in key.lower().split("/") if part)))
        elif key.lower() in PARAMETERS and name[-1:] and name[-1] in _NODES and _MARKER in section:
            notice(f"{path}, line {section.lines[key]}: {key} is ignored, as it is not indented below {_MARKER}")


def _unwrapped(document: Section) -> Section:
    """ROS 1 files have the parameters straight below the node's name, or at the top."""
    below = (value for node in _NODES for key, value in document.items() if key.lower().strip("/") == node)
    return next((value for value in below if isinstance(value, Section)), document)


def _choose_node(path: Path, sections: list[tuple[Name, Section]], namespace: Name) -> Name:
    for node in _NODES:
        names = sorted({name for name, _ in sections if name[-1] == node})
        exact = [name for name in names if not any("*" in part for part in name)]
        if any(name == (*namespace, node) or (namespace and _matches(name, (*namespace, node))) for name in names):
            return (*namespace, node)
        if len(exact) > 1:
            found = ", ".join("/".join(name) for name in exact)
            raise FileError(path, f"has sections for {found:.200}; choose with --set scan_topic=/NAMESPACE/scan")
        if names:
            return (exact or names)[0]
    renamed = {name for name, section in sections if {"max_particles", "alpha1"} & set(map(str.lower, section))}
    return renamed.pop() if len(renamed) == 1 else (*namespace, _NODES[0])


def _matches(pattern: Name, node: Name) -> bool:
    """`*` stands for one part of a name, and `**` for any number of them."""
    reached = {0}  # how many parts of `node` the pattern so far can cover
    for part in pattern:
        if part == "**":
            reached = set(range(min(reached, default=len(node) + 1), len(node) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(node) and fnmatchcase(node[i], part)}
    return len(node) in reached


def _flatten(path: Path, section: Section, prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in section.items():
        name = prefix + key.lower()
        if isinstance(value, Section):
            yield from _flatten(path, value, name + ".")
            continue
        with naming(path, section.lines[key]):
            value = typed(name, value)
            if name in PARAMETERS:
                resolve_settings({name: value})  # refuses a bad value here, where its line is known
        yield name, value
