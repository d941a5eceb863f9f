"""The simulator in other worlds than the office, with a 3.5 m lidar. Usage: nav2_worlds.py WORLD --ros-args ..."""

import sys

from pf_localization.ros.common.program import run_node
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.office import OFFICE
from pf_localization.sim.sensors import Lidar

# The north-east of the office is refurnished, so that a robot which stands there is not found.
UNMOVED = [box for box in OFFICE.boxes if box.width == 0.1 or box.x < 6.5 or box.y < 5]
MOVED = [Box(9.0, 7.5, 0.9, 0.6), Box(11.6, 4.2, 0.5, 0.5), Box(9.3, 5.0, 0.4, 0.4), Box(7.5, 6.6, 1.0, 0.5, 0.4)]
WORLDS = {
    "corridor": FloorPlan(room(0, 0, 52, 2.4)),
    "refurnished": FloorPlan([*UNMOVED, *MOVED]),
    "elsewhere": FloorPlan(
        [wall(0, 0, 7, 1), wall(7, 1, 5, 5), wall(5, 5, 1, 4), wall(1, 4, 0, 0), Box(4, 3, 1, 0.3, 1)]
    ),
}


def simulator():
    from pf_localization.ros.simulator.node import SimulatorNode

    return SimulatorNode(WORLDS[sys.argv[1]], Lidar(reach=3.5))


if __name__ == "__main__":
    sys.exit(run_node(simulator))
