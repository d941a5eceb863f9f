"""The parameters of the driver and the simulator, which are read once, at the start."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from pf_localization.parameter import Parameter
from pf_localization.settings import PARAMETERS


def declare(node: Any, table: Sequence[Parameter]) -> dict[str, Any]:
    """The checked values by name. InputError for a bad one, and a warning for a name that may be misspelled."""
    given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    values = {row.name: row.check(given.get(row.name, row.default)) for row in table}
    for row in table:
        descriptor = ParameterDescriptor(description=row.description, read_only=True)
        node.declare_parameter(row.name, values[row.name], descriptor, ignore_override=True)
    for name in sorted(given.keys() - values.keys() - PARAMETERS.keys()):  # a wildcard section serves other nodes too
        for meant in get_close_matches(name, values, n=1, cutoff=0.75):
            node.get_logger().warning(f"parameter {name} is unknown; did you mean {meant}?")
    return values
