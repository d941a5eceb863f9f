"""The exact distance from every cell to the nearest wall surface."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pf_localization.geometry import Array, Pose, between, compose
from pf_localization.jit import helper, kernel
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN, GridMap, classified

FARTHEST = 255  # cells; its square still fits 16 bits
_RAGGED_SHARE = 0.05  # spikes and notches per surface cell; drawn plans have under a fifth of this
_MOST_BLUR = 0.3  # metres
_HALVING_BLUR = 0.12  # metres; a map this smeared says half as much
MARGIN = 16  # cells of unknown around the map, so that a wall on its edge has two sides


class DistanceField:
    """A grid with a margin, and each cell's squared distance in cells to the nearest surface cell.

    A surface cell is occupied and touches one that is not. The inside of a thick wall is therefore far from
    any surface, and cannot attract a scan. The outermost ring of cells stands for everything off the map.

    Walls that are both thick and ragged were smeared by a poor mapping run, and the real surface lies inside them.
    `blur` is how deep that can be, in metres. It is about zero where the walls are thin, or thick but cleanly drawn.
    `reliability` is the share of a scan's evidence that such a map can bear out.
    """

    def __init__(self, grid: GridMap) -> None:
        self.cells: Array = np.pad(classified(grid.cells), MARGIN, constant_values=UNKNOWN)
        self.resolution = grid.resolution
        self.origin = compose(grid.origin, (-MARGIN * grid.resolution, -MARGIN * grid.resolution, 0.0))
        self.frame: Array = np.array([*self.origin, self.resolution])  # the two above, as kernels take them
        self.squared: Array = np.full(self.cells.shape, FARTHEST, np.uint16)
        occupied, surface, ragged = _column_distances(self.cells, self.squared)
        half_thickness = min((occupied - surface) / max(surface, 1) * self.resolution * 1.5, _MOST_BLUR)
        self.blur = half_thickness * min(ragged / max(surface, 1) / _RAGGED_SHARE, 1.0) ** 2
        self.reliability = 1 / (1 + self.blur / _HALVING_BLUR)
        _row_envelopes(self.squared, np.empty((3, self.cells.shape[1] + 1)))
        self.squared[[0, -1], :] = self.squared[:, [0, -1]] = FARTHEST**2
        self._free_before_row: Array = np.cumsum([0, *(len(row) - np.count_nonzero(row) for row in self.cells)])

    @property
    def free_area(self) -> float:
        return float(self._free_before_row[-1]) * self.resolution**2

    def what_is_wrong_at(self, pose: Pose) -> str:
        """Empty if a robot can stand there."""
        x, y, _ = between(self.origin, pose)
        rows, columns = (size - 2 * MARGIN for size in self.cells.shape)
        row, column = math.floor(y / self.resolution), math.floor(x / self.resolution)
        if not (0 <= row - MARGIN < rows and 0 <= column - MARGIN < columns):
            corners = self.to_map(np.array([[c + MARGIN, r + MARGIN, 0] for c in (0, columns) for r in (0, rows)]))
            (left, bottom, _), (right, top, _) = corners.min(axis=0), corners.max(axis=0)
            return f"is outside the map, which spans x {left:.1f} to {right:.1f} and y {bottom:.1f} to {top:.1f}"
        cell = self.cells[row, column]
        return "" if cell == FREE else "is inside a wall" if cell == OCCUPIED else "is off the map, in unknown space"

    def tabulate(self, byte_for: Callable[[Array], Array], part: tuple[slice, slice] = np.s_[:, :]) -> Array:
        """A byte for each cell, from its distance to a wall in metres. Inside a wall, `blur` is taken off."""
        outside = np.sqrt(np.arange(FARTHEST**2 + 1)) * self.resolution
        choices = np.rint(byte_for(np.array([outside, np.maximum(outside - self.blur, 0)]))).astype(np.uint8)
        squared, cells = np.ascontiguousarray(self.squared[part]), np.ascontiguousarray(self.cells[part])
        table = np.empty(squared.shape, np.uint8)
        _look_up(choices, cells.reshape(-1), squared.reshape(-1), table.reshape(-1))
        return table

    def to_map(self, poses: Array) -> Array:
        """Takes (n, 3) poses from the grid's frame, in cells, to the map frame."""
        x, y, yaw = self.origin
        cos, sin = math.cos(yaw) * self.resolution, math.sin(yaw) * self.resolution
        column, row, heading = poses.T
        return np.column_stack([x + cos * column - sin * row, y + sin * column + cos * row, heading + yaw])

    def random_poses(self, count: int, rng: np.random.Generator) -> Array:
        """Poses spread evenly over free space."""
        ranks = np.sort(rng.integers(self._free_before_row[-1], size=count))
        poses = rng.random((count, 3))
        poses[:, 2] = (poses[:, 2] - 0.5) * math.tau
        _add_free_cells(self.cells, self._free_before_row, ranks, poses)
        return self.to_map(poses)


@helper
def _walls(a: int, b: int, c: int, d: int) -> int:
    return (a == OCCUPIED) + (b == OCCUPIED) + (c == OCCUPIED) + (d == OCCUPIED)


@kernel
def _column_distances(cells: Array, distance: Array) -> tuple[int, int, int]:
    """Lowers `distance` to the nearest surface in the column. Counts occupied, surface and ragged cells."""
    rows, columns = cells.shape
    occupied = surface = ragged = 0
    for row in range(1, rows - 1):
        below, here, above, last, this = cells[row - 1], cells[row], cells[row + 1], distance[row - 1], distance[row]
        for i in range(columns - 2):
            wall = here[i + 1] == OCCUPIED
            sides = _walls(here[i], here[i + 2], below[i + 1], above[i + 1])
            around = sides + _walls(below[i], below[i + 2], above[i], above[i + 2])
            exposed = wall & (sides < 4)
            this[i + 1] = 0 if exposed else min(last[i + 1] + 1, FARTHEST)
            occupied, surface = occupied + wall, surface + exposed
            ragged += (wall & (around <= 2)) | (~wall & (around >= 6))
    for row in range(rows - 2, -1, -1):
        last, this = distance[row + 1], distance[row]
        for i in range(columns):
            this[i] = min(this[i], last[i] + 1)
    return occupied, surface, ragged


@kernel
def _row_envelopes(distance: Array, scratch: Array) -> None:
    """Turns column distances into squared distances: each row's lower envelope of parabolas (Felzenszwalb)."""
    apex, height, start = scratch[0], scratch[1], scratch[2]
    for row in range(distance.shape[0]):
        line = distance[row]
        top = -1
        for column in range(len(line)):
            if line[column] < FARTHEST:
                lifted = float(line[column]) * line[column] + column * column
                crossing = -1.0
                while top >= 0:
                    crossing = (lifted - height[top] - apex[top] * apex[top]) / (2 * (column - apex[top]))
                    if crossing > start[top]:
                        break
                    top -= 1
                top += 1
                apex[top], height[top], start[top] = column, lifted - column * column, crossing if top else -1.0
        lowest = 0
        for column in range(len(line)):
            while lowest < top and start[lowest + 1] < column:
                lowest += 1
            squared = (column - apex[lowest]) ** 2 + height[lowest] if top >= 0 else math.inf
            line[column] = min(squared, FARTHEST * FARTHEST)


@kernel
def _look_up(choices: Array, cells: Array, squared: Array, table: Array) -> None:
    for i in range(len(table)):
        table[i] = choices[np.uint8(cells[i] == OCCUPIED), squared[i]]


@kernel
def _add_free_cells(cells: Array, free_before_row: Array, ranks: Array, poses: Array) -> None:
    """Adds to each pose the column and row of the free cell with that rank. The ranks are sorted."""
    row, column, rank = 0, -1, -1
    for i in range(len(ranks)):
        while free_before_row[row + 1] <= ranks[i]:
            row += 1
            column, rank = -1, free_before_row[row] - 1
        while rank < ranks[i]:
            column += 1
            rank += cells[row, column] == FREE
        poses[i, 0] += column
        poses[i, 1] += row
