"""Rates the spots that a lost robot could drive to, by how well the view there would tell its rival places apart.

This is active localization (Burgard, Fox and Thrun, 1997), with a cheap stand-in for the expected loss of entropy. A
spot is given relative to the robot, so each rival puts it somewhere else on the map. A scan is cast on the map from
each of those. The more of their rays differ, the more rivals one real scan from that spot will rule out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse, transform_points
from pf_localization.maps.grid import FREE, GridMap, classified
from pf_localization.maps.ray_casting import RayCaster

RIVALS = 12  # poses that stand for the belief. Each has the same weight, so a likely place comes several times
_RAYS = 24  # of each cast scan
_LONGEST_RAY = 20.0  # metres
_DIFFERENT = 0.3  # metres between two ranges; well over the noise of a lidar and of a rival's pose


class Outlook(NamedTuple):
    """For each spot, two shares from 0 to 1."""

    contrast: Array  # of the rays that differ between two rivals
    on_floor: Array  # of the rivals that have the spot on mapped floor


class Viewpoints:
    def __init__(self) -> None:
        self._grid: GridMap | None = None
        self._caster: RayCaster | None = None  # made on first use, as it takes four bytes a cell
        self._rivals = np.empty((0, 3))
        self._odom_from_base = IDENTITY  # when the rivals held

    def set_map(self, grid: GridMap) -> None:
        self._grid = GridMap(classified(grid.cells), grid.resolution, grid.origin)
        self._caster = None

    def set_rivals(self, poses: Array, odom_from_base: Pose) -> None:
        """Takes (n, 3) particles, which held at that odometry."""
        finite = poses[np.isfinite(poses).all(axis=1)]
        self._rivals = finite[evenly_spaced(len(finite))]
        self._odom_from_base = odom_from_base

    def rate(self, spots: Array, reach: float) -> Outlook:
        """The (n, 2) spots are in the odometry frame. With no map or no rivals, all are alike."""
        grid = self._grid
        if grid is None or len(self._rivals) < 2:
            return Outlook(np.zeros(len(spots)), np.ones(len(spots)))
        self._caster = self._caster or RayCaster(grid.cells)
        angles = np.linspace(0, math.tau, _RAYS, endpoint=False)
        rays = np.column_stack([np.zeros((_RAYS, 2)), np.cos(angles), np.sin(angles)]).astype(np.float32)
        from_base = transform_points(inverse(self._odom_from_base), spots)
        ranges = []
        on_floor = []
        for x, y, yaw in self._rivals.tolist():
            grid_from_base = between(grid.origin, (x, y, yaw))
            cells = transform_points(grid_from_base, from_base) / grid.resolution
            heading = np.tile([math.cos(grid_from_base[2]), math.sin(grid_from_base[2])], (len(spots), 1))
            poses = np.hstack([cells, heading]).T.astype(np.float32)
            ranges.append(self._caster.cast(poses, rays, min(reach, _LONGEST_RAY) / grid.resolution) * grid.resolution)
            on_floor.append(_is_floor(grid, cells))
        differing = [np.abs(one - other) > _DIFFERENT for i, one in enumerate(ranges) for other in ranges[:i]]
        return Outlook(np.mean(differing, axis=(0, 1)), np.mean(on_floor, axis=0))

    def is_in_a_mapped_obstacle(self, odom_from_base: Pose, radius: float) -> bool:
        """Whether most rivals have a round robot at that odometry on something other than floor."""
        moved = between(self._odom_from_base, odom_from_base)
        places = [np.array(compose((x, y, yaw), moved)[:2]) for x, y, yaw in self._rivals.tolist()]
        blocked = sum(not self.is_clear(place, place, radius) for place in places)
        return self._grid is not None and blocked > len(places) / 2

    def is_clear(self, start: Array, end: Array, radius: float) -> bool:
        """Whether the map has floor all along the straight way between two of its points, for a round robot."""
        grid = self._grid
        if grid is None or not _is_on_floor(grid, np.array([start, end])):
            return False
        line = np.linspace(start, end, math.ceil(math.dist(start, end) / grid.resolution) + 2)
        angles = np.linspace(0, math.tau, _RAYS, endpoint=False)
        rim = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        swept = (line[:, None] + np.vstack([rim, rim / 2])).reshape(-1, 2)
        return _is_on_floor(grid, swept)


def evenly_spaced(count: int) -> Array:
    """The indices of the particles that stand for all of them."""
    chosen = min(count, RIVALS)
    return np.asarray((np.arange(chosen) + 0.5) * count / max(chosen, 1), int)


def _is_on_floor(grid: GridMap, points: Array) -> bool:
    """Whether all those points of the map frame are."""
    return bool(_is_floor(grid, transform_points(inverse(grid.origin), points) / grid.resolution).all())


def _is_floor(grid: GridMap, cells: Array) -> Array:
    """`cells` are (n, 2) columns and rows."""
    height, width = grid.cells.shape
    inside = np.asarray(((cells >= 0) & (cells < (width, height))).all(axis=1))
    columns, rows = np.where(inside[:, None], cells, 0).astype(int).T
    return np.asarray(inside & (grid.cells[rows, columns] == FREE))
