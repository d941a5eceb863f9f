"""What the run saw of each cell of the map, and the lasting changes that follow from it.

This is mapping with known poses by the counting model: a cell is solid if rays mostly end in it, and open if they
mostly pass through. A cell counts once for each place that it is seen from, so a robot that stands proves nothing.
The result is then held against the old map, which stays wherever the two agree within the error of a pose.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.spacing import Spacing
from pf_localization.geometry import IDENTITY, Array, Pose, between
from pf_localization.jit import helper, kernel
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap
from pf_localization.readings import Scan
from pf_localization.sensors.laser.rays import Rays, clean
from pf_localization.settings import Settings

_APART = 0.08  # metres or radians between two views
_REACH = 10.0  # metres; further off, a small error of heading is several cells
_SHORT_OF_END = 0.15  # metres at the end of a ray that say nothing about free space
_SLACK = 0.1  # metres by which a wall may be seen off its place, and still be the same wall
_FEWEST_VIEWS = 3
_LASTING = 1.0  # seconds over which a new thing must be seen
_PERSON = 0.55  # metres; a new thing that stands alone and is no wider may be one
_BEHIND = 2.0  # metres of unknown space next to a change that are filled in, such as the inside of a cupboard
_MOST_VIEWS = 65535  # that a cell counts

_ENDED, _PASSED = range(2)  # a cell's counts
_FIRST, _LAST = range(2)  # its times


class Changes(NamedTuple):
    """Masks over `part` of the map's cells."""

    part: tuple[slice, slice]
    gone: Array  # walls that are no longer there
    new: Array  # walls that the map lacks
    opened: Array  # unknown cells beside those, seen to be free
    share: float  # of the walls seen, that which has gone or is new in free space
    seen: float  # metres of wall that were seen, roughly

    def floor_and_walls(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The cells that become each, as masks over the whole map."""
        floor = np.zeros(shape, bool)
        floor[self.part] = (self.gone | self.opened) & ~self.new
        walls = np.zeros(shape, bool)
        walls[self.part] = self.new
        return floor, walls

    def applied_to(self, grid: GridMap) -> GridMap:
        floor, walls = self.floor_and_walls(grid.cells.shape)
        cells = grid.cells.copy()
        cells[floor] = FREE
        cells[walls] = OCCUPIED
        return GridMap(cells, grid.resolution, grid.origin)


class Survey:
    """Counts, for each cell, the views in which a ray ended in it and those in which one only passed through."""

    def __init__(self, grid: GridMap) -> None:
        self._grid = grid
        # Pages of zeros take no memory until they are written, so only what the robot sees costs any.
        self._counts = np.zeros((*grid.cells.shape, 2), np.uint16)
        self._last_views = np.zeros(grid.cells.shape, np.uint32)  # the last that counted in each cell
        self._times = np.zeros((*grid.cells.shape, 2), np.float32)  # of the rays that ended
        self._views = 0
        self._spacings: dict[str, Spacing] = {}  # by lidar
        self._low = np.full(2, math.inf)  # the row and the column that bound the path
        self._high = np.full(2, -math.inf)

    def add(self, seconds: float, map_from_base: Pose, rays: Rays, deskew: bool) -> None:
        """Takes a scan from a trusted pose, so many seconds into the run."""
        if not self._spacings.setdefault(rays.scan.sensor, Spacing(_APART)).take(map_from_base):
            return
        self._views += 1
        resolution = self._grid.resolution
        x, y, yaw = between(self._grid.origin, map_from_base)
        base = complex(x, y) / resolution
        self._low = np.minimum(self._low, (base.imag, base.real))
        self._high = np.maximum(self._high, (base.imag, base.real))

        starts, ends = _in_the_base_frame(rays, deskew)
        turn = np.exp(1j * yaw) / resolution
        _trace(
            base + turn * starts,
            base + turn * ends,
            _REACH / resolution,
            max(_SHORT_OF_END / resolution, 2.0),
            self._views,
            seconds,
            self._counts,
            self._last_views,
            self._times,
        )

    def changes(self) -> Changes:
        resolution = self._grid.resolution
        slack = max(round(_SLACK / resolution), 1)  # cells
        part = self._part()
        cells = self._grid.cells[part]
        ended = self._counts[part][..., _ENDED].astype(np.int32)
        passed = self._counts[part][..., _PASSED].astype(np.int32)
        walls = cells == OCCUPIED
        solid = (ended >= 2) & (2 * ended >= passed)
        clear = (passed >= _FEWEST_VIEWS) & (6 * ended <= passed)
        near_solid = grown(solid, slack)

        # Rays graze the face of a wall that still stands, so beside one a cell goes only if no ray ended near it.
        gone = walls & clear & ~near_solid
        beside_a_seen_wall = grown(walls & ~gone & grown(ended >= 2, 1), 1)
        gone &= ~beside_a_seen_wall | ~grown(ended > 0, slack)
        standing = walls & ~gone

        lasting = self._times[part][..., _LAST] - self._times[part][..., _FIRST] >= _LASTING
        sure = (ended >= _FEWEST_VIEWS) & lasting
        new = _things(solid & ~grown(standing, slack), sure, grown(standing, slack + 2), resolution)

        seen_open = clear & ~walls & (cells != FREE) & ~grown(solid, 1)
        opened = _flooded(gone | new, seen_open, round(_BEHIND / resolution))

        changed = _length(gone, slack) + _length(new & (cells == FREE), slack)
        seen = changed + _length(walls & near_solid, slack)
        return Changes(part, gone, new, opened, changed / max(seen, 1), seen * 2 * slack * resolution)

    def _part(self) -> tuple[slice, slice]:
        if not self._views:
            return slice(0, 0), slice(0, 0)
        reach = _REACH / self._grid.resolution + 2
        bottom, left = np.clip(self._low - reach, 0, self._grid.cells.shape).astype(int).tolist()
        top, right = np.clip(self._high + reach, 0, self._grid.cells.shape).astype(int).tolist()
        return slice(bottom, top), slice(left, right)


def warm_up() -> None:
    """Compiles the kernel, or loads it from numba's cache."""
    Survey(GridMap(np.zeros((2, 2)), 1.0)).add(0.0, IDENTITY, clean(Scan(np.ones(2), 0.0, 1.0), Settings()), True)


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


def _in_the_base_frame(rays: Rays, deskew: bool) -> tuple[Array, Array]:
    """Where each ray with a return starts and ends, as complex numbers, in the base's frame at the first ray."""
    scan = rays.scan
    used = np.flatnonzero((scan.ranges > rays.nearest) & (scan.ranges < rays.reach))
    angles = scan.angle_min + scan.angle_increment * used
    directions = complex(*scan.mount[:2, 0]) * np.cos(angles) + complex(*scan.mount[:2, 1]) * np.sin(angles)

    x, y, turn = scan.sweep if deskew else IDENTITY
    progress = used / max(len(scan.ranges) - 1, 1)
    turned = np.exp(1j * turn * progress)
    starts = complex(x, y) * progress + turned * complex(*rays.origin)
    return starts, starts + turned * scan.ranges[used] * directions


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
    left = set(map(tuple, np.argwhere(fresh).tolist()))
    things = np.zeros_like(fresh)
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


@helper
def _claim(point: complex, view: int, counts: Array, last_views: Array) -> bool:
    """Whether the point is in a cell that this view has not yet counted in. If so, it now has."""
    rows, columns = last_views.shape
    if not (0 <= point.real < columns and 0 <= point.imag < rows):
        return False
    row = int(point.imag)
    column = int(point.real)
    if last_views[row, column] == view or max(counts[row, column, _ENDED], counts[row, column, _PASSED]) >= _MOST_VIEWS:
        return False
    last_views[row, column] = view
    return True


@kernel
def _trace(
    starts: Array,
    ends: Array,
    reach: float,
    short: float,
    view: int,
    now: float,
    counts: Array,
    last_views: Array,
    times: Array,
) -> None:
    """Rays are complex numbers, in cells. A cell counts once a view, and a ray that ends in it comes first."""
    for i in range(len(ends)):
        if abs(ends[i] - starts[i]) <= reach and _claim(ends[i], view, counts, last_views):
            row = int(ends[i].imag)
            column = int(ends[i].real)
            if counts[row, column, _ENDED] == 0:
                times[row, column, _FIRST] = now
            times[row, column, _LAST] = now
            counts[row, column, _ENDED] += 1
    for i in range(len(ends)):
        length = abs(ends[i] - starts[i])
        direction = (ends[i] - starts[i]) / max(length, 1e-9)
        for step in range(int(min(length - short, reach))):
            point = starts[i] + step * direction
            if _claim(point, view, counts, last_views):
                counts[int(point.imag), int(point.real), _PASSED] += 1
