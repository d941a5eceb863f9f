"""Which puts the scans better on the map: this localizer, or the one whose map→odom the bag holds."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between, transform_points
from pf_localization.maps.grid import OCCUPIED, GridMap

_NEAR = 0.075  # metres from the middle of a wall's cell, or one cell if that is more
_APART = 0.1  # metres or radians between two scans that count, so that a long stop does not decide
_TIE, _ASTRAY = 0.02, 0.15  # shares of the returns


class Comparison:
    """Both are judged on the same scans. Where this localizer has no pose yet, none of its returns count as hits."""

    def __init__(self, grid: GridMap) -> None:
        self.scans = 0
        self.near = max(_NEAR, grid.resolution)
        self.farthest = 0.0  # metres between the two poses, where this one is trusted
        self._grid, self._hits = grid, np.zeros(2)
        self._last: Pose | None = None

    def add(self, odom_from_base: Pose, ours: Pose | None, trusted: bool, theirs: Pose, ends: Array) -> None:
        """`ends` are the scan's returns in the base's frame."""
        x, y, turn = between(self._last or odom_from_base, odom_from_base)
        if not len(ends) or (self._last and max(math.hypot(x, y), abs(turn)) < _APART):
            return
        self._last, self.scans = odom_from_base, self.scans + 1
        self._hits += [share_on_walls(self._grid, pose, ends) if pose else 0.0 for pose in (ours, theirs)]
        if ours and trusted:
            self.farthest = max(self.farthest, math.dist(ours[:2], theirs[:2]))

    @property
    def shares(self) -> tuple[float, float]:
        """Of the returns that lie on a wall: ours, and theirs."""
        ours, theirs = (self._hits / max(self.scans, 1)).tolist()
        return ours, theirs

    def verdict(self) -> str:
        ours, theirs = self.shares
        better = "This localizer puts" if ours > theirs else "The recorded localizer puts"
        lead = "Both put the scans equally well" if abs(ours - theirs) < _TIE else f"{better} the scans better"
        doubt = " Was that one given this map, and a start?" * (theirs < _ASTRAY <= ours)
        return (
            f"{lead} on the map: {ours:.0%} of the returns lie within {self.near * 100:g} cm of a wall by this one, "
            f"and {theirs:.0%} by the bag's map→odom. They are up to {self.farthest:.2f} m apart.{doubt}"
        )


def share_on_walls(grid: GridMap, map_from_base: Pose, ends: Array) -> float:
    """Of the (n, 2) returns in the base's frame, those that lie near a wall."""
    reach = max(_NEAR / grid.resolution, 1.0)
    steps = np.arange(-math.ceil(reach), math.ceil(reach) + 1)
    points = transform_points(between(grid.origin, map_from_base), ends) / grid.resolution
    cells = (np.floor(points) @ [1, 1j])[:, None] + (steps + 1j * steps[:, None]).ravel()
    counted = np.abs(cells + (0.5 + 0.5j) - (points @ [1, 1j])[:, None]) <= reach
    counted &= (cells.real >= 0) & (cells.real < grid.cells.shape[1])
    counted &= (cells.imag >= 0) & (cells.imag < grid.cells.shape[0])
    counted[counted] = grid.cells[cells.imag[counted].astype(int), cells.real[counted].astype(int)] == OCCUPIED
    return float(counted.any(axis=1).sum() / max(len(ends), 1))
