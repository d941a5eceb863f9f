"""The executable pf_localization_gazebo_watchdog."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import help_if_asked, run_node

_DESCRIPTION = "Sends a stop on `cmd_vel` when it has been silent for half a second of `odom`'s time."


def main() -> int:
    help_if_asked("pf_localization_gazebo_watchdog", _DESCRIPTION)
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.gazebo_watchdog.node import WatchdogNode

    return WatchdogNode()
