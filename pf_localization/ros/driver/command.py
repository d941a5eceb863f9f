"""The executable pf_localization_driver."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import help_if_asked, run_node
from pf_localization.ros.driver.parameters import PARAMETERS

_DESCRIPTION = """\
Drives to `goal_pose` or through a file of waypoints, on `cmd_vel`. It stops unless the localizer is `tracking`."""


def main() -> int:
    help_if_asked("pf_localization_driver", _DESCRIPTION, PARAMETERS)
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.driver.node import DriverNode

    return DriverNode()
