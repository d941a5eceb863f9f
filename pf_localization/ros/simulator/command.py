"""The executable pf_localization_simulator."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import help_if_asked, run_node
from pf_localization.ros.simulator.parameters import PARAMETERS

_DESCRIPTION = """\
Simulates a small wheeled robot in an office. It takes `cmd_vel`, and publishes `scan`, `odom`, TF and `true_pose`."""


def main() -> int:
    help_if_asked("pf_localization_simulator", _DESCRIPTION, PARAMETERS)
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.simulator.node import SimulatorNode

    return SimulatorNode()
