"""The surfaces that recent scans saw, in the memory's own frame: matching a scan to them, and keeping them current."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose
from pf_localization.jit import helper, kernel
from pf_localization.sensors.laser.outline import (
    BEARINGS,
    FROM_X,
    FROM_Y,
    NORMAL_X,
    NORMAL_Y,
    SEEN,
    SOLID,
    SPACING,
    WIDTH,
    Outline,
    X,
    Y,
    bearing,
)

CAPACITY = 2048  # patches
HORIZON = 8.0  # of the memory's clock, which counts metres; a patch that was not seen for this long is forgotten
_CELL, _CELLS = 0.25, 128  # metres, and cells along a side of the index, which wraps around
_SIGMA = 0.03  # metres; of a patch from the surface that it is matched to
_INDEPENDENT = 40.0  # the most patches that one scan counts as
_SCALES = (0.25, 0.15, 0.1, 0.07, 0.07, 0.07, 0.07, 0.07)  # metres; the first steps reach far, the last drop outliers
_FACING = 0.3  # a surface whose normal has a smaller share along a direction says nothing of it: normals are noisy
_BODY = 0.3  # the weight of a patch that is shaped like a person, where it meets a solid one
_TAILS = 4.0  # degrees of freedom of the prior's Student distribution: wheels slip
_SAME = 0.07  # metres from a remembered surface, within which a patch is that surface again
_STAYED = 0.6  # metres that the sensor must move for a thing to show that it does not move along
_CLEAR, _CLEAR_PER_METRE = 0.1, 0.015  # metres beyond a surface, for a ray to have passed through it
_ROOM = 256  # patches, for the next scan
_GLIMPSE = 0.25  # of the clock; what may be a person is forgotten this soon
_FRESH = 1.0  # of the clock; older patches have drifted too far to contradict a scan

Index = tuple[
    Array, Array, Array
]  # the patches, each cell's first patch, and each patch's next in its cell; -1 is none
Key = tuple[Pose, tuple[float, float], Array]  # a scan's pose, its sensor's origin, and its free space


class Match(NamedTuple):
    pose: Pose  # memory_from_base
    information: Array  # 3x3, of the lidar alone, along the memory's axes
    agreed: float  # metres of solid surface that the scan and the memory share
    vanished: float  # metres that were remembered, and that the scan sees through
    appeared: float  # metres in the scan that the last kept scan saw through
    solid: float  # metres in the scan

    @property
    def contradiction(self) -> float:
        """The share of what both can see on which the scan and the memory differ. Too little to see is none."""
        return (self.vanished + self.appeared) / (self.vanished + self.appeared + 2 * self.agreed + 1.0)


class Surfaces:
    def __init__(self) -> None:
        self._index = np.empty((CAPACITY, SEEN + 1)), np.empty(_CELLS**2, np.int16), np.empty(CAPACITY, np.int16)
        self.clear()

    def clear(self) -> None:
        self._index[1].fill(-1)
        self.count = 0
        self._key: Key = (IDENTITY, (0.0, 0.0), np.zeros(BEARINGS))

    @property
    def patches(self) -> Array:
        return self._index[0][: self.count]

    def match(self, scan: Outline, start: Pose, prior: Pose, prior_information: Array, clock: float) -> Match:
        information = np.empty((3, 3))
        pose = _match(
            self._index,
            scan.patches,
            start,
            prior,
            prior_information,
            information,
            np.empty((len(scan.patches) + 4, 4)),
        )
        return Match(pose, information, *_compare(self._index, self.count, self._key, tuple(scan), pose, clock))

    def overlaps(self, scan: Outline, poses: Array) -> Array:
        """For each pose, the metres of the scan that lie near remembered surfaces which face the same way."""
        found = np.zeros(len(poses))
        _overlap(self._index, scan.patches, poses, found)
        return found

    def around(self, pose: Pose, most: int) -> Array:
        """At most that many patches in the frame of a pose, widened to stand for them all."""
        found = np.empty((min(most, self.count), FROM_Y + 1))
        _sample(self._index[0], self.count, pose, found)
        return found

    def add(self, scan: Outline, pose: Pose, clock: float) -> float:
        """Forgets what is old or seen through, and keeps what is new. Returns the metres of it."""
        self.count, new = _add(self._index, self.count, self._key, tuple(scan), pose, clock)
        self._key = (pose, scan.origin, scan.free)
        return new


@helper
def _cell(column: int, row: int) -> np.uint64:
    return np.uint64((row & (_CELLS - 1)) * _CELLS + (column & (_CELLS - 1)))


@helper
def _placed(patch: Array, x: float, y: float, cos: float, sin: float) -> tuple[float, float, float, float]:
    a, b, c, d = patch[X], patch[Y], patch[NORMAL_X], patch[NORMAL_Y]
    return x + cos * a - sin * b, y + sin * a + cos * b, cos * c - sin * d, sin * c + cos * d


@helper
def _nearest(index: Index, patch: tuple[float, float, float, float], solid: float, reach: float) -> int:
    """The nearest remembered patch that is at least that solid and does not face away; -1 if there is none."""
    (patches, first, following), (x, y, nx, ny) = index, patch
    best, least = -1, reach * reach
    for row in range(math.floor((y - reach) / _CELL), math.floor((y + reach) / _CELL) + 1):
        for column in range(math.floor((x - reach) / _CELL), math.floor((x + reach) / _CELL) + 1):
            i = np.int64(first[_cell(column, row)])
            while i >= 0:
                k = np.uint64(i)
                squared = (patches[k, X] - x) ** 2 + (patches[k, Y] - y) ** 2
                if squared < least and patches[k, SOLID] >= solid:
                    facing = patches[k, NORMAL_X] * nx + patches[k, NORMAL_Y] * ny
                    if facing > 0.5 or facing == 0:
                        best, least = i, squared
                i = np.int64(following[k])
    return best


@helper
def _seen_through(
    patch: tuple[float, float, float, float], view: tuple[float, float, float, float], free: Array
) -> bool:
    """Whether a sensor at (x, y, cos, sin) saw free space beyond a patch."""
    dx, dy = patch[0] - view[0], patch[1] - view[1]
    beyond = free[bearing(view[2] * dx + view[3] * dy, view[2] * dy - view[3] * dx)]
    squared = dx * dx + dy * dy
    if beyond * beyond <= squared:
        return False
    away = math.sqrt(squared) + 1e-9
    head_on = max(abs(patch[2] * dx + patch[3] * dy) / away, 0.05)
    return bool((beyond - away) * head_on > _CLEAR + _CLEAR_PER_METRE * away)


@helper
def _view(pose: Pose, origin: tuple[float, float]) -> tuple[float, float, float, float]:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return pose[0] + cos * origin[0] - sin * origin[1], pose[1] + sin * origin[0] + cos * origin[1], cos, sin


@kernel
def _match(index: Index, scan: Array, start: Pose, prior: Pose, trust: Array, information: Array, room: Array) -> Pose:
    """Point to line, under Geman-McClure weights. `room` holds each patch's line, and the normal equations."""
    (x, y, yaw), patches, lines, system = start, index[0], room[4:], room[:3]
    pairs, moved, weak_x, weak_y = 0, math.inf, 0.0, 0.0
    for scale in _SCALES:
        cos, sin = math.cos(yaw), math.sin(yaw)
        if moved > _SIGMA:
            pairs, moved, xx, xy, yy = 0, 0.0, 0.0, 0.0, 0.0
            for i in range(len(scan)):
                placed = _placed(scan[i], x, y, cos, sin)
                k = _nearest(index, placed, 1.0, _CELL) if placed[2] or placed[3] else -1
                if k >= 0:
                    nx, ny = patches[k, NORMAL_X], patches[k, NORMAL_Y]
                    lines[pairs, 0], lines[pairs, 1], lines[pairs, 2] = nx, ny, nx * patches[k, X] + ny * patches[k, Y]
                    lines[pairs, 3], pairs = i, pairs + 1
                    xx, xy, yy = xx + nx * nx, xy + nx * ny, yy + ny * ny
            weakest = math.atan2(2 * xy, xx - yy) / 2 + math.pi / 2
            weak_x, weak_y = math.cos(weakest), math.sin(weakest)
        xx = xy = xa = yy = ya = aa = gx = gy = ga = total = 0.0
        for n in range(pairs):
            i, nx, ny = int(lines[n, 3]), lines[n, 0], lines[n, 1]
            dx, dy = cos * scan[i, X] - sin * scan[i, Y], sin * scan[i, X] + cos * scan[i, Y]
            error, ja = nx * (x + dx) + ny * (y + dy) - lines[n, 2], ny * dx - nx * dy
            weight = (scale * scale / (scale * scale + error * error)) ** 2
            weight *= _BODY if scan[i, SOLID] < 0 else 1.0
            along = nx * weak_x + ny * weak_y
            along = along if abs(along) < _FACING else 0.0
            jx, jy = nx - along * weak_x, ny - along * weak_y
            wx, wy, wa = weight * jx, weight * jy, weight * ja
            xx, xy, xa, yy, ya, aa = xx + wx * jx, xy + wx * jy, xa + wx * ja, yy + wy * jy, ya + wy * ja, aa + wa * ja
            gx, gy, ga, total = gx + wx * error, gy + wy * error, ga + wa * error, total + weight
        each = min(1.0, _INDEPENDENT / max(total, 1.0)) / _SIGMA**2
        for k, value in enumerate((xx, xy, xa, xy, yy, ya, xa, ya, aa)):
            information[k // 3, k % 3] = each * value
        off, squared = (x - prior[0], y - prior[1], (yaw - prior[2] + math.pi) % math.tau - math.pi), 0.0
        for j in range(3):
            room[3, j] = trust[j, 0] * off[0] + trust[j, 1] * off[1] + trust[j, 2] * off[2]
            squared += off[j] * room[3, j]
        share = _TAILS / (_TAILS + squared)
        for j, slope in enumerate((gx, gy, ga)):
            system[j, 3] = each * slope + share * room[3, j]
            for k in range(3):
                system[j, k] = information[j, k] + share * trust[j, k]
        for j in range(3):  # Gauss-Jordan; the matrix is positive definite
            for other in range(3):
                factor = system[other, j] / system[j, j] if other != j else 0.0
                for k in range(4):
                    system[other, k] -= factor * system[j, k]
        dx, dy, turn = system[0, 3] / system[0, 0], system[1, 3] / system[1, 1], system[2, 3] / system[2, 2]
        size = abs(dx) + abs(dy) + 3 * abs(turn)
        if not size < 1e3:
            break
        x, y, yaw, moved = x - dx, y - dy, yaw - turn, moved + size
        if size < 0.002 and scale == _SCALES[-1]:
            break
    return x, y, (yaw + math.pi) % math.tau - math.pi


@kernel
def _compare(
    index: Index, count: int, key: Key, scan: tuple[tuple[float, float], Array, Array], pose: Pose, clock: float
) -> tuple[float, float, float, float]:
    (origin, new, free), patches = scan, index[0]
    view, last = _view(pose, origin), _view(key[0], key[1])
    agreed = vanished = appeared = solid = 0.0
    for i in range(len(new)):
        placed = _placed(new[i], pose[0], pose[1], view[2], view[3])
        k = _nearest(index, placed, 1.0, _CELL)
        solid += (new[i, SOLID] > 0) * new[i, WIDTH]
        if (
            k >= 0
            and abs(
                patches[k, NORMAL_X] * (placed[0] - patches[k, X]) + patches[k, NORMAL_Y] * (placed[1] - patches[k, Y])
            )
            < _SAME
        ):
            agreed += new[i, WIDTH]
        elif new[i, SOLID] > 0 and _seen_through(placed, last, key[2]):
            appeared += new[i, WIDTH]
    for k in range(count):
        if patches[k, SOLID] > 0 and clock - patches[k, SEEN] < _FRESH:
            vanished += patches[k, WIDTH] * _seen_through(_placed(patches[k], 0.0, 0.0, 1.0, 0.0), view, free)
    return agreed, vanished, appeared, solid


@kernel
def _overlap(index: Index, scan: Array, poses: Array, found: Array) -> None:
    for n in range(len(poses)):
        cos, sin = math.cos(poses[n, 2]), math.sin(poses[n, 2])
        for i in range(n % 2, len(scan), 2):
            if _nearest(index, _placed(scan[i], poses[n, 0], poses[n, 1], cos, sin), 1.0, _CELL) >= 0:
                found[n] += 2 * scan[i, WIDTH]


@kernel
def _sample(patches: Array, count: int, pose: Pose, found: Array) -> None:
    cos, sin = math.cos(pose[2]), -math.sin(pose[2])
    x, y = sin * pose[1] - cos * pose[0], -sin * pose[0] - cos * pose[1]
    for i in range(len(found)):
        patch = patches[(2 * i + 1) * count // (2 * len(found))]
        source = x + cos * patch[FROM_X] - sin * patch[FROM_Y], y + sin * patch[FROM_X] + cos * patch[FROM_Y]
        width = patch[WIDTH] * count / len(found)
        for column, value in enumerate((*_placed(patch, x, y, cos, sin), width, patch[SOLID], *source)):
            found[i, column] = value


@kernel
def _add(
    index: Index, count: int, key: Key, scan: tuple[tuple[float, float], Array, Array], pose: Pose, clock: float
) -> tuple[int, float]:
    (origin, new, free), (patches, first, following) = scan, index
    view, last = _view(pose, origin), _view(key[0], key[1])
    total, added = count, 0.0
    for i in range(min(len(new), CAPACITY - count)):
        placed, flat = _placed(new[i], pose[0], pose[1], view[2], view[3]), new[i, SOLID] > 0
        intruder = _seen_through(placed, last, key[2])
        k = _nearest(index, placed, -1.0, max(SPACING, 0.75 * new[i, WIDTH]))
        if k < 0 or (patches[k, SOLID] <= 0 and flat and not intruder):
            solid = -1.0 if intruder else 1.0 * flat
            for column, value in enumerate((*placed, new[i, WIDTH], solid, view[0], view[1], clock)):
                patches[k if k >= 0 else total, column] = value
            total, added = total + (k < 0), added + new[i, WIDTH] * flat
            continue
        old = patches[k]
        if old[SOLID] <= 0:
            off = old[NORMAL_X] * (placed[0] - old[X]) + old[NORMAL_Y] * (placed[1] - old[Y])
            if abs(off) > _SAME / 2 or old[NORMAL_X] * placed[2] + old[NORMAL_Y] * placed[3] < 0.85:
                continue
            if old[SOLID] == 0 and (view[0] - old[FROM_X]) ** 2 + (view[1] - old[FROM_Y]) ** 2 > _STAYED**2:
                old[SOLID] = 1.0
        old[SEEN] = clock
        if old[SOLID] > 0:
            old[FROM_X], old[FROM_Y] = view[0], view[1]
    kept, crowded = 0, total + _ROOM - CAPACITY  # the earliest make room
    first[:] = -1
    for k in range(max(crowded, 0), total):
        age = clock - patches[k, SEEN]
        if age > (HORIZON if patches[k, SOLID] > 0 else _GLIMPSE):
            continue
        if age > 0 and _seen_through(_placed(patches[k], 0.0, 0.0, 1.0, 0.0), view, free):
            continue
        for column in range(SEEN + 1):
            patches[kept, column] = patches[k, column]
        cell = _cell(math.floor(patches[k, X] / _CELL), math.floor(patches[k, Y] / _CELL))
        following[kept], first[cell], kept = first[cell], kept, kept + 1
    return kept, added
