"""The executable pf_localization_gazebo_watchdog."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import run_node


def main() -> int:
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.gazebo_watchdog.node import WatchdogNode

    return WatchdogNode()
