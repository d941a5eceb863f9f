"""The executable pf_localization_simulator."""

from __future__ import annotations

import sys
from typing import Any

from pf_localization.ros.running import run_node


def main() -> int:
    return run_node(_make_node)


def _make_node() -> Any:
    from pf_localization.ros.simulator_node import SimulatorNode

    return SimulatorNode()


if __name__ == "__main__":
    sys.exit(main())
