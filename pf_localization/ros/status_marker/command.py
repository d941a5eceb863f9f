"""The executable pf_localization_status_marker."""

from __future__ import annotations

from typing import Any

from pf_localization.ros.common.program import run_node


def main() -> int:
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.status_marker.node import MarkerNode

    return MarkerNode()
