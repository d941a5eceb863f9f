"""Plays what a localizer needs from a ROS 1 or ROS 2 bag, with /clock. launch/bag.launch.py runs it."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pf_localization.ros.common.program import run_node


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m pf_localization.ros.bag_player", description=__doc__)
    parser.add_argument("bag", type=Path)
    parser.add_argument("rate", type=float, help="the bag's seconds in one real second")
    options = parser.parse_args()

    def make_node() -> Any:
        from pf_localization.ros.bag_player.node import PlayerNode

        return PlayerNode(options.bag, options.rate)

    return run_node(make_node)
