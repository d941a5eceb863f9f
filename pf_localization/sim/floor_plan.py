"""A world made of boxes: its occupancy grid, and exact rays through it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pf_localization.geometry import Array, as_points
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN, GridMap


class Box(NamedTuple):
    """A solid rectangle around (x, y). Its length lies along `yaw`."""

    x: float
    y: float
    length: float
    width: float
    yaw: float = 0.0


def wall(x0: float, y0: float, x1: float, y1: float, thickness: float = 0.1) -> Box:
    """A wall along a line. It overhangs each end by half its thickness, which closes corners."""
    length = math.hypot(x1 - x0, y1 - y0) + thickness
    return Box((x0 + x1) / 2, (y0 + y1) / 2, length, thickness, math.atan2(y1 - y0, x1 - x0))


def room(x0: float, y0: float, x1: float, y1: float, thickness: float = 0.1) -> list[Box]:
    """Four walls between two opposite corners."""
    sides = [(x0, y0, x1, y0), (x1, y0, x1, y1), (x1, y1, x0, y1), (x0, y1, x0, y0)]
    return [wall(*side, thickness) for side in sides]


class FloorPlan:
    """Boxes and point landmarks in the map frame."""

    def __init__(self, boxes: Iterable[Box], landmarks: Any = ()) -> None:
        self.boxes = tuple(boxes)
        self.landmarks = as_points(landmarks, "the landmarks")
        self._x, self._y, length, width, yaw = np.array(self.boxes, float).reshape(-1, 5).T[:, :, None]
        self._half_length, self._half_width, self._cos, self._sin = length / 2, width / 2, np.cos(yaw), np.sin(yaw)

    def with_boxes(self, boxes: Iterable[Box]) -> FloorPlan:
        """The same world with more in it, such as people or furniture that the map does not show."""
        return FloorPlan([*self.boxes, *boxes], self.landmarks)

    def clearance(self, x: float, y: float) -> float:
        """The distance to the nearest box; 0 inside one."""
        return float(self._distances(x, y).min(initial=math.inf))

    def cast(self, x: Any, y: Any, angles: Array, reach: float = math.inf) -> Array:
        """The distance along each ray to the first box, or infinity past `reach`. Each may have its own start."""
        x, y = np.atleast_1d(x), np.atleast_1d(y)
        if not len(angles):
            return np.empty(0)
        near = self._distances(x[0], y[0])[:, 0] <= reach + np.ptp(x) + np.ptp(y)
        along, across = (offset[near] for offset in self._in_box_frames(x, y))
        cos, sin, dx, dy = self._cos[near], self._sin[near], np.cos(angles), np.sin(angles)
        enter, leave = _crossings(along, cos * dx + sin * dy, self._half_length[near])
        enter_across, leave_across = _crossings(across, cos * dy - sin * dx, self._half_width[near])
        enter = np.maximum(np.maximum(enter, enter_across), 0.0)
        ranges = np.where(enter <= np.minimum(leave, leave_across), enter, math.inf).min(axis=0, initial=math.inf)
        return np.where(ranges <= reach, ranges, math.inf)

    def cast_at_landmarks(self, x: Any, y: Any, angles: Array, radius: float) -> Array:
        """As `cast`, but at round posts that stand on the landmarks, and through the boxes."""
        offsets = (self.landmarks[:, :1] - x + 1j * (self.landmarks[:, 1:] - y)) * np.exp(-1j * angles)
        ranges = offsets.real - np.sqrt(np.maximum(radius**2 - offsets.imag**2, 0))
        hit = (np.abs(offsets.imag) < radius) & (ranges > 0)
        return np.asarray(np.where(hit, ranges, math.inf).min(axis=0, initial=math.inf))

    def grid(self, resolution: float = 0.05, *, margin: float = 0.5, unknown_outside: bool = False) -> GridMap:
        """The map as SLAM would draw it: a surface runs, on average, through the centres of its cells.

        With `unknown_outside`, the space that is open to the map's edge is unknown instead of free.
        """
        centres = np.hstack([self._x, self._y])
        cos, sin = np.abs(self._cos), np.abs(self._sin)
        extents = np.hstack([cos, sin]) * self._half_length + np.hstack([sin, cos]) * self._half_width
        lows, highs = (
            np.floor((centres - extents) / resolution + 1e-6),
            np.ceil((centres + extents) / resolution - 1e-6),
        )
        padding = math.ceil(margin / resolution) + 1
        first = lows.min(axis=0) - padding
        columns, rows = (highs.max(axis=0) + padding + 1 - first).astype(int)
        xs, ys = (first[0] + np.arange(columns)) * resolution, (first[1] + np.arange(rows)) * resolution
        cells = np.full((rows, columns), FREE, np.int8)
        windows = np.hstack([lows - first - 1, highs - first + 2]).astype(int)
        for box, (left, bottom, right, top) in zip(self.boxes, windows, strict=True):
            cells[bottom:top, left:right][_covered(box, xs[left:right], ys[bottom:top, None], resolution)] = OCCUPIED
        if unknown_outside:
            cells[_open_to_the_edge(cells == FREE)] = UNKNOWN
        return GridMap(cells, resolution, (round(xs[0] - resolution / 2, 9), round(ys[0] - resolution / 2, 9), 0.0))

    def _in_box_frames(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Points along and across each box, with a row for each box."""
        dx, dy = x - self._x, y - self._y
        return self._cos * dx + self._sin * dy, self._cos * dy - self._sin * dx

    def _distances(self, x: float, y: float) -> Array:
        along, across = self._in_box_frames(x, y)
        beyond_end, beyond_side = np.abs(along) - self._half_length, np.abs(across) - self._half_width
        return np.asarray(np.hypot(np.maximum(beyond_end, 0), np.maximum(beyond_side, 0)))


def _crossings(start: Array, direction: Array, half_size: Array) -> tuple[Array, Array]:
    """How far along each ray it enters and leaves the strip of `half_size` around zero."""
    per_metre = 1 / np.where(direction == 0, 1e-30, direction)
    first, second = (-half_size - start) * per_metre, (half_size - start) * per_metre
    return np.minimum(first, second), np.maximum(first, second)


def _covered(box: Box, xs: Array, ys: Array, resolution: float) -> Array:
    """Which cell centres lie in the box, grown by half the depth of a layer of cells."""
    cos, sin = math.cos(box.yaw), math.sin(box.yaw)
    layer = resolution * max(abs(cos), abs(sin))
    along, across = cos * (xs - box.x) + sin * (ys - box.y), cos * (ys - box.y) - sin * (xs - box.x)
    return np.asarray((np.abs(along) <= (box.length + layer) / 2) & (np.abs(across) <= (box.width + layer) / 2))


def _open_to_the_edge(free: Array) -> Array:
    """Floods from the corner, which the margin keeps free, a whole run of a row or a column at a time."""
    row_runs = np.cumsum(~free).reshape(free.shape)
    column_runs = np.cumsum(~free.T).reshape(free.T.shape).T
    flooded = np.zeros_like(free)
    flooded[0, 0], before = True, 0
    while (count := int(np.count_nonzero(flooded))) > before:
        before = count
        for runs in (row_runs, column_runs):
            wet = np.zeros(runs[-1, -1] + 1, bool)
            wet[runs[flooded]] = True
            flooded = free & wet[runs]
    return flooded
