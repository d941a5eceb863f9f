"""An occupancy grid, with the conventions of nav_msgs/OccupancyGrid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, Array, Pose, as_array, as_pose

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(eq=False)
class GridMap:
    """`cells[row, column]` is 0 where free, 100 where occupied, and unknown otherwise. Row 0 is at the origin."""

    cells: Array
    resolution: float  # metres per cell
    origin: Pose = IDENTITY  # map_from_grid: the outer corner of cell [0, 0]

    def __post_init__(self) -> None:
        if np.ndim(self.cells) != 2:
            raise InputError(f"the map's cells must have two dimensions, not {np.ndim(self.cells)}")
        check_grid_size(*np.shape(self.cells))
        self.cells = as_array(self.cells, "the map's cells", np.int8)
        if not 1e-3 <= self.resolution <= 1e2:
            raise InputError(f"the map's resolution must be between 0.001 and 100 m, not {self.resolution}")
        self.resolution = float(self.resolution)
        self.origin = as_pose(self.origin, "the map's origin")


def check_grid_size(rows: int, columns: int) -> None:
    limits.require_at_most(rows * columns, limits.MAP_CELLS, "map cells")
    limits.require_at_most(max(rows, columns), limits.MAP_SIDE, "cells along a side of the map")
