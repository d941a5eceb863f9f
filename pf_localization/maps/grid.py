"""An occupancy grid, with the conventions of nav_msgs/OccupancyGrid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, Array, Pose, as_array, as_pose

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_LIKELY_FREE, _LIKELY_OCCUPIED = 25, 65  # per cent; map_saver's thresholds
_FEW = 0.1  # of the cells on one side of those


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


def classified(cells: Array) -> Array:
    """The cells with every wall OCCUPIED and the floor FREE. InputError if they cannot serve as a map.

    Other values are unknown, as in Nav2, unless the map is one of probabilities, which are almost never 0 or 100. Where
    nothing is marked as floor, all that is not wall may be.
    """
    counts = np.zeros(256, np.int64)
    for begin in range(0, len(cells), 64):  # bincount widens its input eightfold
        counts += np.bincount(cells[begin : begin + 64].view(np.uint8).ravel(), minlength=256)
    meaning = np.arange(256).astype(np.int8)
    if counts[OCCUPIED] < _FEW * counts[_LIKELY_OCCUPIED : OCCUPIED + 1].sum():
        meaning[_LIKELY_OCCUPIED:OCCUPIED] = OCCUPIED
    if counts[FREE] < _FEW * counts[: _LIKELY_FREE + 1].sum():
        meaning[: _LIKELY_FREE + 1] = FREE
    if not counts[meaning == OCCUPIED].any():
        highest = np.flatnonzero(counts[: OCCUPIED + 1]).max(initial=-1)
        held = f"no cell is over {highest}% occupied" if highest >= 0 else "every cell is unknown"
        raise InputError(f"the map has no walls: {held}; check its negate, mode and occupied_thresh")
    if not counts[meaning != OCCUPIED].any():
        raise InputError("the map is all wall; check its negate, mode and occupied_thresh")
    if not counts[meaning == FREE].any():
        meaning[meaning != OCCUPIED] = FREE
    return cells if (meaning == np.arange(256).astype(np.int8))[counts > 0].all() else meaning[cells.view(np.uint8)]


def check_grid_size(rows: int, columns: int) -> None:
    limits.require_at_most(rows * columns, limits.MAP_CELLS, "map cells")
    limits.require_at_most(max(rows, columns), limits.MAP_SIDE, "cells along a side of the map")
