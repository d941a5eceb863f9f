"""The executable pf_localization_nav2_gate."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import help_if_asked, run_node
from pf_localization.ros.nav2_gate.parameters import PARAMETERS

_DESCRIPTION = "Holds Nav2's behaviour trees back while the robot is not found, and drives it about to be found."


def main() -> int:
    help_if_asked("pf_localization_nav2_gate", _DESCRIPTION, PARAMETERS)
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.nav2_gate.node import GateNode

    return GateNode()
