"""The executable pf_localization_status_marker."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import help_if_asked, run_node

_DESCRIPTION = "Shows `localization_status` in RViz, on `localization_status_marker`."


def main() -> int:
    help_if_asked("pf_localization_status_marker", _DESCRIPTION)
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.status_marker.node import MarkerNode

    return MarkerNode()
