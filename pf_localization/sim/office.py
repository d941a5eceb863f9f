"""The floor plan of the demo and of the Gazebo world: 12 by 8 metres, with no two rooms alike."""

import math

from pf_localization.geometry import Pose
from pf_localization.sim.floor_plan import Box, FloorPlan, wall

_OUTLINE = [(0.0, 0.0), (12.0, 0.0), (12.0, 6.0), (10.0, 8.0), (0.0, 8.0)]
_WALLS = [
    *(wall(*start, *end) for start, end in zip(_OUTLINE, [*_OUTLINE[1:], _OUTLINE[0]], strict=True)),
    wall(4.5, 0.0, 4.5, 1.2),
    wall(4.5, 2.8, 4.5, 5.2),
    wall(4.5, 6.8, 4.5, 8.0),
    wall(0.0, 4.4, 1.2, 4.4),
    wall(2.8, 4.4, 4.5, 4.4),
    wall(9.5, 3.0, 12.0, 3.0),
]
_FURNITURE = [
    Box(0.35, 3.2, 0.6, 1.2),
    Box(3.3, 0.35, 1.4, 0.6),
    Box(3.8, 3.6, 0.4, 0.4),
    Box(0.85, 7.15, 1.2, 0.5, math.radians(40)),
    Box(3.0, 7.75, 1.0, 0.4),
    Box(6.3, 4.0, 1.4, 0.8, math.radians(65)),
    Box(7.0, 7.65, 2.0, 0.6),
    Box(7.5, 0.3, 0.5, 0.5),
    Box(10.8, 1.2, 0.9, 0.6, math.radians(-20)),
    Box(10.2, 5.2, 0.3, 0.3),
]
_LANDMARKS = [
    *[(0.2, 0.6), (1.5, 0.2), (0.2, 1.9), (4.3, 0.9), (3.1, 4.2), (0.9, 4.2), (4.3, 3.0)],
    *[(0.2, 5.3), (2.0, 7.8), (3.9, 4.6), (4.3, 7.3)],
    *[(5.4, 0.2), (8.7, 0.2), (11.8, 0.4), (11.2, 2.8), (9.3, 3.0), (11.8, 4.1), (11.2, 6.5)],
    *[(9.4, 7.8), (8.3, 7.5), (5.1, 7.8), (4.7, 4.9), (4.7, 3.3), (7.1, 4.3), (6.4, 3.0), (9.9, 5.2)],
]

OFFICE = FloorPlan([*_WALLS, *_FURNITURE], _LANDMARKS)
START: Pose = (2.0, 2.0, 0.0)
ROUTE = [(6.0, 2.0), (8.3, 2.6), (8.3, 6.0), (2.0, 6.0), (2.0, 2.0)]  # a loop from START through all three rooms
