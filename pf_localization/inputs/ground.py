"""Finds the plane of the ground near the sensor, in a sample of a cloud.

The lowest point of each cell of a polar grid is a seed. Planes through three seeds are scored as in RANSAC (Fischler
and Bolles, 1981): seeds on the plane count for it, and seeds under it against. Each cell has one vote, so a table or a
wall that is close to the sensor does not win by its many points. Least squares then refines the best plane.
Importing this loads numba.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel, helper

_REACH = 16.0  # metres around the sensor; further out, the ground is no longer one plane
_SECTORS = 24
_RINGS = 12  # they widen with the square root of the distance
_CELLS = _SECTORS * _RINGS
_STEEPEST = math.radians(40)  # from where the mount has level; about the most that a hand or a leg tilts a sensor
_CLEARANCE = 0.1  # metres; a plane that is closer to the sensor is one of its own rings
_RAISED = 0.6  # metres by which the ground may lie above the base; a table is higher
_SUNKEN = 2.5  # metres by which it may lie below, since the base may be the sensor itself, on a mast
_ROUGHNESS = 0.06  # metres from the plane within which a point is on it: two deviations of a lidar's range
_STANDING = 0.2  # metres above the plane from which a point is on something that stands there
_OVERHEAD = 1.8  # metres above the plane from which it is on a ceiling or a tree
_LEAST_CELLS = 6  # of bare ground; twice what any plane passes through
_LEAST_SHARE = 0.15  # of the seeds; a plane through scattered points, as in a thicket, has about half that
_LEAST_WIDTH = 0.1  # metres of deviation across the bare ground; a line of points fits any plane around it
_TRIPLES = np.random.default_rng(0).random((200, 3))  # if a third of the seeds are ground, 1 cloud in 2,000 misses it

_Coefficients = tuple[float, float, float, float]  # of a plane: its unit normal, and its depth


class Plane(NamedTuple):
    """A point p, counted from the sensor, is `up @ p + depth` above it."""

    up: Array  # a unit vector
    depth: float  # metres from the sensor down to the plane


def find_ground(points: Array, height: float) -> Plane | None:
    """Takes finite (3, n) points around a sensor that is that high over the base. None if no ground is in view."""
    bare = points.compress(_on_bare_ground(np.ascontiguousarray(points), float(height), _TRIPLES), axis=1)
    if not bare.size:
        return None
    middle = bare.mean(axis=1)
    offsets = bare - middle[:, None]
    variances, axes = np.linalg.eigh(offsets @ offsets.T / bare.shape[1])
    up = axes[:, 0] * math.copysign(1.0, axes[2, 0])
    if variances[1] < _LEAST_WIDTH**2 or up[2] < math.cos(_STEEPEST):
        return None
    return Plane(up, float(-up @ middle))


@helper
def _cell(x: float, y: float) -> int:
    """-1 beyond reach. The sectors are of a measure that grows with the angle, and needs no trigonometry."""
    distance = math.sqrt(x * x + y * y)
    if not distance < _REACH:
        return -1
    slope = y / (abs(x) + abs(y) + 1e-12)
    sector = int((2 - slope if x < 0 else 4 + slope) * (_SECTORS / 4)) % _SECTORS
    return min(int(math.sqrt(distance / _REACH) * _RINGS), _RINGS - 1) * _SECTORS + sector


@helper
def _height(plane: _Coefficients, points: Array, i: int) -> float:
    return plane[0] * points[0, i] + plane[1] * points[1, i] + plane[2] * points[2, i] + plane[3]


@helper
def _through(points: Array, a: int, b: int, c: int) -> _Coefficients:
    ux, uy, uz = points[0, b] - points[0, a], points[1, b] - points[1, a], points[2, b] - points[2, a]
    vx, vy, vz = points[0, c] - points[0, a], points[1, c] - points[1, a], points[2, c] - points[2, a]
    x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    scale = (1.0 if z > 0 else -1.0) / math.sqrt(x * x + y * y + z * z + 1e-24)
    return x * scale, y * scale, z * scale, -scale * (x * points[0, a] + y * points[1, a] + z * points[2, a])


@helper
def _best_plane(seeds: Array, count: int, height: float, triples: Array) -> tuple[_Coefficients, int]:
    """Through three of the first `count` seeds, and its score."""
    best = (0.0, 0.0, 1.0, height)
    best_score = 0
    for k in range(len(triples)):
        plane = _through(seeds, int(triples[k, 0] * count), int(triples[k, 1] * count), int(triples[k, 2] * count))
        if not (plane[2] > math.cos(_STEEPEST) and max(height - _RAISED, _CLEARANCE) < plane[3] < height + _SUNKEN):
            continue
        score = 0
        for i in range(count):
            above = _height(plane, seeds, i)
            score += int(abs(above) < _ROUGHNESS) - int(above < -_STANDING)
        if score > best_score:
            best = plane
            best_score = score
    return best, best_score


@helper
def _pick_seeds(points: Array, cells: Array, lowest: Array, seeds: Array) -> int:
    """Fills in each point's cell and the seeds, and returns their count. `lowest` is room for a point of each cell."""
    for cell in range(_CELLS):
        lowest[cell] = -1
    for i in range(len(cells)):
        cell = _cell(points[0, i], points[1, i])
        cells[i] = cell
        if cell >= 0 and (lowest[cell] < 0 or points[2, i] < points[2, lowest[cell]]):
            lowest[cell] = i
    count = 0
    for cell in range(_CELLS):
        if lowest[cell] >= 0:
            for axis in range(3):
                seeds[axis, count] = points[axis, lowest[cell]]
            count += 1
    return count


@allocating_kernel
def _on_bare_ground(points: Array, height: float, triples: Array) -> Array:
    """Which points lie on the best plane, in cells where nothing stands: a ring on a wall may fit a plane too."""
    cells = np.empty(points.shape[1], np.int64)
    seeds = np.zeros((3, _CELLS))
    count = _pick_seeds(points, cells, np.empty(_CELLS, np.int64), seeds)
    plane, score = _best_plane(seeds, count, height, triples)
    occupied = np.zeros(_CELLS, np.bool_)
    for i in range(len(cells)):
        if cells[i] >= 0 and _STANDING < _height(plane, points, i) < _OVERHEAD:
            occupied[cells[i]] = True
    bare = np.zeros(len(cells), np.bool_)
    seen = np.zeros(_CELLS, np.bool_)
    bare_cells = 0
    for i in range(len(cells)):
        if cells[i] >= 0 and not occupied[cells[i]] and abs(_height(plane, points, i)) < _ROUGHNESS:
            bare[i] = True
            bare_cells += not seen[cells[i]]
            seen[cells[i]] = True
    if min(score, bare_cells) < _LEAST_CELLS or score < _LEAST_SHARE * count:
        bare[:] = False
    return bare
