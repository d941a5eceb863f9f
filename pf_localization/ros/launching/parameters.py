"""Gives each launched node one parameter file, in which launch arguments have already won over the user's file.

ROS itself ranks several files differently from release to release, and ignores a section outside the namespace.
"""

from __future__ import annotations

import atexit
import os
import tempfile
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import yaml
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_context import LaunchContext
from launch.utilities import perform_substitutions

from pf_localization.formats.parameter_file import read_parameters
from pf_localization.formats.yaml_file import read_yaml

_OUR_OTHER_NODES = ("pf_localization_driver", "pf_localization_nav2_gate", "pf_localization_simulator")


def localizer_parameters(path: str, namespace: str) -> dict[str, Any]:
    """As `replay --params` reads them. A file that only sets up our other nodes leaves the localizer its defaults."""
    names = [name.rpartition("/")[2] for name, _ in _sections(read_yaml(path, last_wins=True), "")]
    if names and all(name in _OUR_OTHER_NODES for name in names):
        return {}
    return read_parameters(path, namespace)


def node_parameters(path: str, namespace: str, node: str) -> dict[str, Any]:
    """The node's sections over the wildcard ones. As in Nav2, a section may leave the namespace out."""
    values: dict[str, Any] = {}
    sections = sorted(_sections(read_yaml(path, last_wins=True), ""), key=lambda found: not found[0].endswith("*"))
    for pattern, section in sections:
        pattern = pattern.replace("/**/", "*/")  # which stands for no namespace too
        if fnmatchcase(f"/{node}", pattern) or fnmatchcase(f"{namespace}/{node}", pattern):
            values.update(section)
    return values


def parameter_file(values: dict[str, Any]) -> str:
    return temporary_file(yaml.dump({"/**": {"ros__parameters": values}}, Dumper=_Dumper, allow_unicode=True), ".yaml")


def temporary_file(text: str, suffix: str) -> str:
    """The path of a file that lasts as long as the launch."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="launch_", suffix=suffix, delete=False) as file:
        file.write(text)
    atexit.register(os.remove, file.name)
    return file.name


def _sections(tree: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters" and isinstance(value, dict):
            yield name, value
        else:
            yield from _sections(value, f"{name}/{key.strip('/')}")


def substituted(context: LaunchContext, value: Any) -> Any:
    """With substitutions such as $(find-pkg-share ...) carried out."""
    if isinstance(value, dict):
        return {key: substituted(context, item) for key, item in value.items() if item not in (None, [])}
    if isinstance(value, list):
        return [substituted(context, item) for item in value]
    if isinstance(value, str) and "$(" in value:
        text = perform_substitutions(context, parse_substitution(value))
        return yaml.safe_load(text) if text.lower() in ("true", "false") or text.strip("-.0123456789") == "" else text
    return value


class _Dumper(yaml.SafeDumper):
    """Quotes all text: unquoted, ROS would read `y` as true and `1e3` as a number."""


_Dumper.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"'))
