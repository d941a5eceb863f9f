"""The share of a scan's returns that land on the map's walls: the one measure of a pose that needs no ground truth."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between, transform_points
from pf_localization.maps.grid import OCCUPIED, GridMap

_NEAR = 0.075  # metres from the middle of a wall's cell
_AROUND_THE_BASE = 0.15 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])  # metres; any robot covers these


def nearness(grid: GridMap) -> float:
    """The metres within which a return is on a wall."""
    return max(_NEAR, grid.resolution)


def share_on_walls(grid: GridMap, map_from_base: Pose, ends: Array) -> float:
    """Of the (n, 2) returns in the base's frame. From deep inside a wall, none counts."""
    grid_from_base = between(grid.origin, map_from_base)
    if not len(ends) or _is_wall(grid, np.floor(_in_cells(grid, grid_from_base, _AROUND_THE_BASE).T)).all():
        return 0.0
    reach = nearness(grid) / grid.resolution
    steps = np.arange(-math.ceil(reach), math.ceil(reach) + 1)
    offsets = np.reshape(np.meshgrid(steps, steps), (2, 1, -1))
    points = _in_cells(grid, grid_from_base, ends).T[:, :, None]
    cells = np.floor(points) + offsets  # by axis, by return, and by neighbour
    near = np.hypot(*(cells + 0.5 - points)) <= reach
    return float((near & _is_wall(grid, cells)).any(axis=1).mean())


def _in_cells(grid: GridMap, grid_from_base: Pose, points: Array) -> Array:
    return transform_points(grid_from_base, points) / grid.resolution


def _is_wall(grid: GridMap, cells: Array) -> Array:
    """`cells` holds the columns and then the rows, which may lie off the map."""
    columns, rows = cells
    walls = (columns >= 0) & (columns < grid.cells.shape[1]) & (rows >= 0) & (rows < grid.cells.shape[0])
    walls[walls] = grid.cells[rows[walls].astype(int), columns[walls].astype(int)] == OCCUPIED
    return walls
