"""Exact ray casting on a grid, for many rays at once.

For each of the four quadrants that a ray can point into, a table holds the side of the largest free square that opens
from each cell towards that quadrant. A ray crosses such a square in one step, so it needs only a few, even along a
wall. The rays of a block step together, which vectorises, and no ray waits for its own look-up.
"""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel, helper, kernel
from pf_localization.maps.grid import FREE

_LARGEST = 255  # cells along a square's side, which fits a byte
_BLOCK = 256  # rays; their scratch arrays stay in the first-level cache
_LEAST = 1e-12  # of a direction's components, so that no slope is infinite
# The rows of the scratch array. Each ray is mirrored to point up and to the right, and counts from its first cell.
_X, _Y, _SLOPE, _RUN, _COLUMN, _ROW, _SIDE, _RANGE = range(8)
_START, _OWNER, _CELL, _ORDER = range(4)
_F, _I, _U = np.float32, np.int32, np.uint32


class RayCaster:
    """A ray stops at any cell that is not free. So does the outermost ring, which stands for all that is off the map.

    The tables take four bytes a cell.
    """

    def __init__(self, cells: Array) -> None:
        self._squares = np.zeros((4, *cells.shape), np.uint8)
        for squares, mirrored in zip(
            self._squares, (cells, cells[:, ::-1], cells[::-1], cells[::-1, ::-1]), strict=True
        ):
            np.equal(mirrored[1:-1, 1:-1], FREE, out=squares[1:-1, 1:-1].view(bool))
            _grow_squares(squares)

    def cast(self, poses: Array, rays: Array, reach: float) -> Array:
        """How far each ray gets from each pose, up to `reach`, as float32 with a row for each ray. All is in cells.

        `poses` has the float32 rows x, y, cos and sin. A ray is a float32 row of the same, in the frame of a pose.
        """
        ranges = np.empty((len(rays), poses.shape[1]), np.float32)
        _cast(self._squares, np.ascontiguousarray(poses), np.ascontiguousarray(rays), float(reach), ranges)
        return ranges


@kernel
def _grow_squares(squares: Array) -> None:
    """Turns ones for free cells into the sides of their squares."""
    rows, columns = squares.shape
    for row in range(rows - 2, 0, -1):
        here, above, side = squares[row], squares[row + 1], 0
        for column in range(columns - 2, 0, -1):
            side = min(above[column], above[column + 1], _LARGEST - 1, side) + 1 if here[column] else 0
            here[column] = side


@allocating_kernel
def _cast(squares: Array, poses: Array, rays: Array, reach: float, ranges: Array) -> None:
    _, rows, columns = squares.shape
    lanes, indices = np.empty((8, _BLOCK), np.float32), np.empty((4, _BLOCK), np.uint32)
    table, owners, cells = squares.reshape(4 * rows * columns), indices[_OWNER], indices[_CELL]
    sides, found = lanes[_SIDE], lanes[_RANGE]
    for first in range(0, poses.shape[1], _BLOCK):
        for ray in range(len(rays)):
            count, out = min(_BLOCK, poses.shape[1] - first), ranges[ray, first:]
            _aim(lanes, indices, count, poses, first, rays[ray], rows, columns)
            while count:
                for i in range(count):
                    sides[i] = table[cells[i]]
                if 4 * _step(lanes, indices, count, columns, reach) <= count:
                    _measure(lanes, count, reach)
                    for i in range(count):
                        out[owners[i]] = found[i]
                    count = _drop_stopped(lanes, indices, count)


@helper
def _aim(
    lanes: Array, indices: Array, count: int, poses: Array, first: int, ray: Array, rows: int, columns: int
) -> None:
    pose_x, pose_y, cos, sin = poses[0, first:], poses[1, first:], poses[2, first:], poses[3, first:]
    ahead, aside, ray_cos, ray_sin, width, height = ray[0], ray[1], ray[2], ray[3], _F(columns), _F(rows)
    for i in range(count):
        x, y = pose_x[i] + cos[i] * ahead - sin[i] * aside, pose_y[i] + sin[i] * ahead + cos[i] * aside
        dx, dy = cos[i] * ray_cos - sin[i] * ray_sin, sin[i] * ray_cos + cos[i] * ray_sin
        x, y = _within(width - x if dx < 0 else x, width - _F(1)), _within(height - y if dy < 0 else y, height - _F(1))
        quadrant = (_I(1) if dx < 0 else _I(0)) + (_I(2) if dy < 0 else _I(0))
        indices[_START, i] = indices[_CELL, i] = (quadrant * _I(rows) + _I(y)) * _I(columns) + _I(x)
        indices[_OWNER, i] = i
        dx, dy = abs(dx) + _F(_LEAST), abs(dy) + _F(_LEAST)
        lanes[_X, i], lanes[_Y, i], lanes[_SLOPE, i], lanes[_RUN, i] = (
            x - np.floor(x),
            y - np.floor(y),
            dy / dx,
            dx / dy,
        )
        lanes[_COLUMN, i] = lanes[_ROW, i] = 0


@helper
def _within(value: np.float32, most: np.float32) -> np.float32:
    value = value if value > _F(0) else _F(0)
    return value if value < most else most


@helper
def _step(lanes: Array, indices: Array, count: int, columns: int, reach: float) -> int:
    """Takes each ray to the cell at which it leaves its square; a side of 0 keeps it. Returns how many moved.

    A ray through a corner leaves by the top, so that none slips between two cells of a diagonal wall.
    """
    moved, too_far = _I(0), _F((reach + 2) ** 2)
    for i in range(count):
        x, y, column, row = lanes[_X, i], lanes[_Y, i], lanes[_COLUMN, i], lanes[_ROW, i]
        side = lanes[_SIDE, i]
        side = side if column * column + row * row < too_far else _F(0)
        right, top = column + side, row + side
        row_at_right, column_at_top = y + (right - x) * lanes[_SLOPE, i], x + (top - y) * lanes[_RUN, i]
        by_the_right = row_at_right < top
        new_column = right if by_the_right else np.floor(_within(column_at_top, right - _F(1)))
        new_row = np.floor(row_at_right) if by_the_right else top
        column, row = new_column if new_column > column else column, new_row if new_row > row else row
        lanes[_COLUMN, i], lanes[_ROW, i], lanes[_SIDE, i] = column, row, side
        indices[_CELL, i] = indices[_START, i] + _I(row) * _I(columns) + _I(column)
        moved = _I(moved + (side > 0))
    return int(moved)


@helper
def _measure(lanes: Array, count: int, reach: float) -> None:
    """The distance at which each ray entered its cell."""
    for i in range(count):
        across, up, slope, run = (
            lanes[_COLUMN, i] - lanes[_X, i],
            lanes[_ROW, i] - lanes[_Y, i],
            lanes[_SLOPE, i],
            lanes[_RUN, i],
        )
        to_column, to_row = across * np.sqrt(_F(1) + slope * slope), up * np.sqrt(_F(1) + run * run)
        lanes[_RANGE, i] = _within(to_column if to_column > to_row else to_row, _F(reach))


@helper
def _drop_stopped(lanes: Array, indices: Array, count: int) -> int:
    """Moves the rays that are still under way to the front, and returns how many they are."""
    kept, order = 0, indices[_ORDER]
    for i in range(count):
        order[_U(kept)] = i
        kept += lanes[_SIDE, i] > 0
    for i in range(kept):
        for row in range(_SIDE):
            lanes[row, i] = lanes[row, order[i]]
        for row in range(_ORDER):
            indices[row, i] = indices[row, order[i]]
    return kept
