"""What the run saw of each cell of the map, and the lasting changes that follow from it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between
from pf_localization.jit import kernel
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap
from pf_localization.sensors.laser.rays import Rays

_APART = 0.08  # metres or radians between two views; a robot that stands still has one view
_REACH = 10.0  # metres; further off, a small error of heading is several cells
_SHORT_OF_END = 0.15  # metres at the end of a ray that say nothing about free space
_SLACK = 0.1  # metres by which a wall may be seen off its place, and still be the same wall
_FEWEST_VIEWS = 3
_LASTING = 1.0  # seconds over which a new thing must be seen
_PERSON = 0.55  # metres; a new thing that stands alone and is no wider may be one
_BEHIND = 2.0  # metres of unknown space next to a change that are filled in, such as the inside of a cupboard


class Changes(NamedTuple):
    """Masks over `part` of the map's cells."""

    part: tuple[slice, slice]
    gone: Array  # walls that are no longer there
    new: Array  # walls that the map lacks
    opened: Array  # unknown cells beside those, seen to be free
    share: float  # of the walls seen, that which has gone or is new in free space
    seen: float  # metres of wall that were seen, roughly

    def applied_to(self, grid: GridMap) -> GridMap:
        cells = grid.cells.copy()
        cells[self.part][self.gone | self.opened] = FREE
        cells[self.part][self.new] = OCCUPIED
        return GridMap(cells, grid.resolution, grid.origin)


class Survey:
    """Counts, for each cell, the views in which a ray ended in it and those in which one only passed through."""

    def __init__(self, grid: GridMap) -> None:
        self._grid = grid
        # Pages of zeros take no memory until they are written, so only what the robot sees costs any.
        self._counts = np.zeros((*grid.cells.shape, 2), np.uint16)  # ended, passed
        self._marks = np.zeros(grid.cells.shape, np.uint32)  # the last view that counted
        self._times = np.zeros((*grid.cells.shape, 2), np.float32)  # of the first and the last ray that ended
        self._views, self._last = 0, dict[str, Pose]()
        self._low, self._high = np.full(2, math.inf), np.full(2, -math.inf)

    def add(self, seconds: float, map_from_base: Pose, rays: Rays, deskew: bool) -> None:
        """Takes a scan from a trusted pose, so many seconds into the run."""
        scan, grid = rays.scan, self._grid
        x, y, turn = between(self._last.get(scan.sensor, map_from_base), map_from_base)
        if scan.sensor in self._last and math.hypot(x, y) < _APART and abs(turn) < _APART:
            return
        self._last[scan.sensor], self._views = map_from_base, self._views + 1
        x, y, yaw = between(grid.origin, map_from_base)
        base = complex(x, y) / grid.resolution
        self._low, self._high = (
            np.minimum(self._low, (base.imag, base.real)),
            np.maximum(self._high, (base.imag, base.real)),
        )
        sweep = scan.sweep if deskew else IDENTITY
        used = np.flatnonzero((scan.ranges > rays.nearest) & (scan.ranges < rays.reach))
        angles, shares = scan.angle_min + scan.angle_increment * used, used / max(len(scan.ranges) - 1, 1)
        ahead, aside, origin = (complex(*scan.mount[:2, axis]) for axis in (0, 1, 3))
        grid_from_base = np.exp(1j * yaw) / grid.resolution
        turned, moved = np.exp(1j * sweep[2] * shares), complex(*sweep[:2]) * shares
        starts = base + grid_from_base * (moved + turned * origin)
        ends = starts + grid_from_base * turned * scan.ranges[used] * (ahead * np.cos(angles) + aside * np.sin(angles))
        short = max(_SHORT_OF_END / grid.resolution, 2.0)
        _trace(
            starts, ends, _REACH / grid.resolution, short, self._views, seconds, self._counts, self._marks, self._times
        )

    def changes(self) -> Changes:
        resolution = self._grid.resolution
        part = self._part()
        cells, (ended, passed) = self._grid.cells[part], np.moveaxis(self._counts[part], 2, 0).astype(np.int32)
        walls, slack = cells == OCCUPIED, max(round(_SLACK / resolution), 1)
        solid = (ended >= 2) & (2 * ended >= passed)
        open_ = (passed >= _FEWEST_VIEWS) & (6 * ended <= passed)
        gone = walls & open_ & ~grown(solid, slack)
        standing = walls & ~gone
        gone &= ~grown(standing & grown(ended >= 2, 1), 1) | (ended == 0) & ~grown(ended > 0, slack)
        lasting = self._times[part][..., 1] - self._times[part][..., 0] >= _LASTING
        fresh = solid & ~grown(walls & ~gone, slack)
        new = _things(fresh, (ended >= _FEWEST_VIEWS) & lasting, grown(walls & ~gone, slack + 2), resolution)
        opened = _flooded(gone | new, open_ & ~walls & (cells != FREE) & ~grown(solid, 1), round(_BEHIND / resolution))
        kept, changed = (
            _length(walls & grown(solid, slack), slack),
            _length(gone, slack) + _length(new & (cells == FREE), slack),
        )
        return Changes(
            part, gone, new, opened, changed / max(kept + changed, 1), (kept + changed) * 2 * slack * resolution
        )

    def _part(self) -> tuple[slice, slice]:
        if not self._views:
            return slice(0, 0), slice(0, 0)
        reach, shape = _REACH / self._grid.resolution + 2, self._grid.cells.shape
        low, high = (np.clip(edge, 0, shape).astype(int).tolist() for edge in (self._low - reach, self._high + reach))
        return slice(low[0], high[0]), slice(low[1], high[1])


def grown(cells: Array, steps: int) -> Array:
    """With all cells that are at most so many steps away, diagonal ones too."""
    for _ in range(steps):
        tall = cells.copy()
        tall[1:] |= cells[:-1]
        tall[:-1] |= cells[1:]
        cells = tall.copy()
        cells[:, 1:] |= tall[:, :-1]
        cells[:, :-1] |= tall[:, 1:]
    return cells


def _flooded(seeds: Array, allowed: Array, steps: int) -> Array:
    reached = grown(seeds, 2) & allowed
    for _ in range(steps):
        further = grown(reached, 1) & allowed
        if np.array_equal(further, reached):
            break
        reached = further
    return reached


def _length(cells: Array, slack: int) -> int:
    """How many coarse squares the cells touch, so that a thick wall counts about as a thin one."""
    rows, columns = np.nonzero(cells)
    return len(np.unique(rows // (2 * slack) * cells.shape[1] + columns // (2 * slack)))


def _things(fresh: Array, sure: Array, by_walls: Array, resolution: float) -> Array:
    """The groups of fresh cells that were seen for long enough, and cannot be a person."""
    gap = max(round(_SLACK / resolution), 1) + 1
    around = [(row, column) for row in range(-gap, gap + 1) for column in range(-gap, gap + 1)]
    left, things = set(map(tuple, np.argwhere(fresh).tolist())), np.zeros_like(fresh)
    while left:
        group = [left.pop()]
        for row, column in group:
            found = left.intersection((row + down, column + across) for down, across in around)
            left -= found
            group += found
        rows, columns = np.transpose(group)
        wide = math.hypot(np.ptp(rows), np.ptp(columns)) * resolution > _PERSON
        things[rows, columns] = sure[rows, columns].any() and (wide or by_walls[rows, columns].any())
    return things


@kernel
def _trace(
    starts: Array,
    ends: Array,
    reach: float,
    short: float,
    view: int,
    now: float,
    counts: Array,
    marks: Array,
    times: Array,
) -> None:
    """Rays are complex numbers, in cells. A cell counts once a view, and a ray that ends in it comes first."""
    rows, columns = marks.shape
    for i in range(len(ends)):
        if abs(ends[i] - starts[i]) <= reach and 0 <= ends[i].real < columns and 0 <= ends[i].imag < rows:
            row, column = int(ends[i].imag), int(ends[i].real)
            if marks[row, column] != view and max(counts[row, column, 0], counts[row, column, 1]) < 65535:
                if counts[row, column, 0] == 0:
                    times[row, column, 0] = now
                marks[row, column], times[row, column, 1] = view, now
                counts[row, column, 0] += 1
    for i in range(len(ends)):
        length = abs(ends[i] - starts[i])
        direction = (ends[i] - starts[i]) / max(length, 1e-9)
        for step in range(int(min(length - short, reach))):
            point = starts[i] + step * direction
            if 0 <= point.real < columns and 0 <= point.imag < rows:
                row, column = int(point.imag), int(point.real)
                if marks[row, column] != view and max(counts[row, column, 0], counts[row, column, 1]) < 65535:
                    marks[row, column] = view
                    counts[row, column, 1] += 1
