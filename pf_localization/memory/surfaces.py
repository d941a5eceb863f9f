"""The surfaces that recent scans saw, in the memory's own frame: matching a scan to them, and keeping them current."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import helper, kernel
from pf_localization.sensors.laser.outline import (
    BODY,
    FROM_X,
    FROM_Y,
    IN_CROWD,
    KIND,
    NORMAL_X,
    NORMAL_Y,
    SEEN,
    SOLID,
    SPACING,
    UNSURE,
    WIDTH,
    Outline,
    X,
    Y,
)
from pf_localization.sensors.observation import Turnover

CAPACITY, _ROOM = 2048, 256  # patches, and those of them that stay free for the next scan
# On the memory's clock, which counts metres of travel:
HORIZON = 8.0  # a solid patch that was not seen for this long is forgotten
_GLIMPSE = 0.25  # and any other after this long
_FRESH = 1.0  # older patches have drifted too far to contradict a scan

_CELL, _CELLS = 0.25, 128  # metres, and cells along a side of the index, which wraps around
_SAME = 0.07  # metres from a remembered surface, within which a patch is that surface again
_STAYED = 0.6  # metres that the sensor must move for a thing to show that it does not move along
_SIGMA = 0.03  # metres; of a patch from the surface that it is matched to
_INDEPENDENT, _FEW = 40.0, 15.0  # the most patches that one scan counts as, and as few as one person may have
_BODY_WEIGHT = 0.3  # of a patch that is shaped like a person, where it meets a solid one
_SCALES = (0.25, 0.15, 0.1, 0.07, 0.07, 0.07, 0.07, 0.07)  # metres; the first steps reach far, the last drop outliers
_FACING = 0.3  # a surface whose normal has a smaller share along a direction says nothing of it: normals are noisy
_TAILS = 4.0  # degrees of freedom of the prior's Student distribution: wheels slip

Index = tuple[Array, Array, Array]  # the patches, each cell's first patch, and each one's next in its cell; -1 is none
Placed = tuple[float, float, float, float]  # a patch's x, y and normal, in the memory's frame


class Surfaces:
    """Poses are memory_from_base. `intruders` marks the scan's patches that lie where the last kept scan saw free
    space, and `gone` the remembered ones that this scan sees through.
    """

    def __init__(self) -> None:
        self._index = np.empty((CAPACITY, SEEN + 1)), np.empty(_CELLS**2, np.int16), np.empty(CAPACITY, np.int16)
        self.turnover = Turnover()
        self.clear()

    def clear(self) -> None:
        self._index[1].fill(-1)
        self.patches: Array = self._index[0][:0]

    def align(self, scan: Array, start: Pose, prior: Pose, certainty: Array, least_kind: float) -> tuple[Pose, Array]:
        """The pose, and the lidar's 3x3 information on it. `certainty` is the prior's information."""
        information, room = np.empty((3, 3)), np.empty((len(scan) + 4, 4))
        return _align(self._index, scan, start, prior, certainty, least_kind, information, room), information

    def compare(self, scan: Array, pose: Pose, intruders: Array, gone: Array, clock: float) -> tuple[float, ...]:
        """Metres of solid surface: that both have, that has vanished, that has appeared, and that the scan has."""
        return _compare(self._index, scan, pose, intruders, gone, clock)

    def overlaps(self, scan: Array, poses: Array) -> Array:
        """For each pose, about how many metres of the scan lie near solid surfaces that face the same way."""
        found = np.zeros(len(poses))
        _overlap(self._index, scan, poses, found)
        return found

    def without_people(self, scan: Outline, pose: Pose, ends: Array) -> Array:
        """The returns that the outline was made of, less those on bodies that are not known to stand."""
        kept, people = np.empty_like(ends), np.empty(len(scan.patches), np.bool_)
        return kept[: _drop_people(self._index, scan.patches, scan.owners, pose, ends, people, kept)]

    def around(self, base_from_memory: Pose, most: int) -> Array:
        """At most that many patches in the base's frame, widened to stand for them all."""
        found = np.empty((min(most, len(self.patches)), FROM_Y + 1))
        _sample(self.patches, base_from_memory, found)
        return found

    def add(self, scan: Array, pose: Pose, sensor: Pose, intruders: Array, gone: Array, clock: float) -> None:
        """Keeps what is new, and forgets what is old or gone. `sensor` begins with its place in the memory's frame."""
        count, learnt, forgotten = _add(self._index, scan, pose, sensor, intruders, gone, clock)
        self.patches = self._index[0][:count]
        self.turnover = Turnover(self.turnover.learnt + learnt, self.turnover.forgotten + forgotten)


@helper
def _cell(column: int, row: int) -> np.uint64:
    return np.uint64((row & (_CELLS - 1)) * _CELLS + (column & (_CELLS - 1)))


@helper
def _placed(patch: Array, x: float, y: float, cos: float, sin: float) -> Placed:
    a, b, c, d = patch[X], patch[Y], patch[NORMAL_X], patch[NORMAL_Y]
    return x + cos * a - sin * b, y + sin * a + cos * b, cos * c - sin * d, sin * c + cos * d


@helper
def _off(patch: Array, other: Placed) -> float:
    return abs(patch[NORMAL_X] * (other[0] - patch[X]) + patch[NORMAL_Y] * (other[1] - patch[Y]))


@helper
def _nearest(index: Index, patch: Placed, least_kind: float, reach: float) -> int:
    """The nearest remembered patch that is at least of that kind and does not face away; -1 if there is none."""
    (patches, first, following), (x, y, nx, ny) = index, patch
    best, least = -1, reach * reach
    for row in range(math.floor((y - reach) / _CELL), math.floor((y + reach) / _CELL) + 1):
        for column in range(math.floor((x - reach) / _CELL), math.floor((x + reach) / _CELL) + 1):
            i = int(first[_cell(column, row)])
            while i >= 0:
                k = np.uint64(i)
                squared = (patches[k, X] - x) ** 2 + (patches[k, Y] - y) ** 2
                if squared < least and patches[k, KIND] >= least_kind:
                    facing = patches[k, NORMAL_X] * nx + patches[k, NORMAL_Y] * ny
                    if facing > 0.5 or facing == 0:
                        best, least = i, squared
                i = int(following[k])
    return best


@helper
def _pair(index: Index, scan: Array, pose: Pose, least_kind: float, lines: Array) -> tuple[int, float]:
    """Fills rows of (normal, offset, patch). Returns their count, and the direction that the fewest of them face."""
    patches, cos, sin, count, xx, xy, yy = index[0], math.cos(pose[2]), math.sin(pose[2]), 0, 0.0, 0.0, 0.0
    for i in range(len(scan)):
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        usable = (placed[2] != 0 or placed[3] != 0) and scan[i, KIND] > IN_CROWD
        k = _nearest(index, placed, least_kind, _CELL) if usable else -1
        if k >= 0:
            nx, ny = patches[k, NORMAL_X], patches[k, NORMAL_Y]
            for column, value in enumerate((nx, ny, nx * patches[k, X] + ny * patches[k, Y], float(i))):
                lines[count, column] = value
            count, xx, xy, yy = count + 1, xx + nx * nx, xy + nx * ny, yy + ny * ny
    return count, math.atan2(2 * xy, xx - yy) / 2 + math.pi / 2


@helper
def _linearise(scan: Array, lines: Array, pose: Pose, weakest: float, scale: float, system: Array) -> float:
    """Point to line, under Geman-McClure weights. Fills the 3x4 normal equations, and returns the sum of weights."""
    cos, sin, weak_x, weak_y = math.cos(pose[2]), math.sin(pose[2]), math.cos(weakest), math.sin(weakest)
    xx = xy = xa = yy = ya = aa = gx = gy = ga = total = 0.0
    for n in range(len(lines)):
        i, nx, ny = np.uint64(lines[n, 3]), lines[n, 0], lines[n, 1]
        dx, dy = cos * scan[i, X] - sin * scan[i, Y], sin * scan[i, X] + cos * scan[i, Y]
        error, ja = nx * (pose[0] + dx) + ny * (pose[1] + dy) - lines[n, 2], ny * dx - nx * dy
        weight = (scale**2 / (scale**2 + error**2)) ** 2 * (_BODY_WEIGHT if scan[i, KIND] == BODY else 1.0)
        along = nx * weak_x + ny * weak_y
        along = along if abs(along) < _FACING else 0.0
        jx, jy = nx - along * weak_x, ny - along * weak_y
        wx, wy, wa = weight * jx, weight * jy, weight * ja
        xx, xy, xa, yy, ya, aa = xx + wx * jx, xy + wx * jy, xa + wx * ja, yy + wy * jy, ya + wy * ja, aa + wa * ja
        gx, gy, ga, total = gx + wx * error, gy + wy * error, ga + wa * error, total + weight
    each = min(total / (total + _FEW / 2), _INDEPENDENT / max(total, 1.0)) / _SIGMA**2
    for k, value in enumerate((xx, xy, xa, gx, xy, yy, ya, gy, xa, ya, aa, ga)):
        system[k // 4, k % 4] = each * value
    return total


@kernel
def _align(
    index: Index, scan: Array, start: Pose, prior: Pose, certainty: Array, kind: float, information: Array, room: Array
) -> Pose:
    (x, y, yaw), system, pull, lines = start, room[:3], room[3], room[4:]
    count, weakest, moved = 0, 0.0, math.inf
    for scale in _SCALES:
        if moved > _SIGMA:
            (count, weakest), moved = _pair(index, scan, (x, y, yaw), kind, lines), 0.0
        patches = _linearise(scan, lines[:count], (x, y, yaw), weakest, scale, system)
        off, squared = (x - prior[0], y - prior[1], (yaw - prior[2] + math.pi) % math.tau - math.pi), 0.0
        for j in range(3):
            pull[j] = certainty[j, 0] * off[0] + certainty[j, 1] * off[1] + certainty[j, 2] * off[2]
            squared += off[j] * pull[j]
        tails = _TAILS * (1 + (_FEW / (patches + 1)) ** 2)  # a few patches cannot overrule the wheels
        for j in range(3):
            system[j, 3] += tails / (tails + squared) * pull[j]
            for k in range(3):
                information[j, k] = system[j, k]
                system[j, k] += tails / (tails + squared) * certainty[j, k]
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
def _compare(index: Index, scan: Array, pose: Pose, intruders: Array, gone: Array, clock: float) -> tuple[float, ...]:
    patches, cos, sin = index[0], math.cos(pose[2]), math.sin(pose[2])
    agreed = vanished = appeared = solid = 0.0
    for i in range(len(scan)):
        placed, width = _placed(scan[i], pose[0], pose[1], cos, sin), scan[i, WIDTH] * (scan[i, KIND] == SOLID)
        k = _nearest(index, placed, SOLID, _CELL)
        if k >= 0 and _off(patches[k], placed) < _SAME:
            agreed += scan[i, WIDTH]
        elif intruders[i]:
            appeared += width
        solid += width
    for k in range(len(gone)):
        if gone[k] and patches[k, KIND] == SOLID and clock - patches[k, SEEN] < _FRESH:
            vanished += patches[k, WIDTH]
    return agreed, vanished, appeared, solid


@kernel
def _overlap(index: Index, scan: Array, poses: Array, found: Array) -> None:
    for n in range(len(poses)):
        cos, sin = math.cos(poses[n, 2]), math.sin(poses[n, 2])
        for i in range(n % 2, len(scan), 2):
            if _nearest(index, _placed(scan[i], poses[n, 0], poses[n, 1], cos, sin), SOLID, _CELL) >= 0:
                found[n] += 2 * scan[i, WIDTH]


@kernel
def _drop_people(index: Index, scan: Array, owners: Array, pose: Pose, ends: Array, people: Array, kept: Array) -> int:
    cos, sin, count = math.cos(pose[2]), math.sin(pose[2]), 0
    for i in range(len(scan)):
        people[i], body = scan[i, KIND] == IN_CROWD, False
        for j in range(max(i - 2, 0), min(i + 3, len(scan)) if IN_CROWD < scan[i, KIND] < SOLID else 0):
            body |= scan[j, KIND] <= BODY and (scan[i, X] - scan[j, X]) ** 2 + (scan[i, Y] - scan[j, Y]) ** 2 < _CELL**2
        if body:
            people[i] = _nearest(index, _placed(scan[i], pose[0], pose[1], cos, sin), SOLID, _SAME) < 0
    for i in range(len(ends)):
        kept[count, 0], kept[count, 1] = ends[i, 0], ends[i, 1]
        count += not people[owners[i]]
    return count


@kernel
def _sample(patches: Array, pose: Pose, found: Array) -> None:
    x, y, cos, sin = pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(found)):
        patch = patches[(2 * i + 1) * len(patches) // (2 * len(found))]
        source = x + cos * patch[FROM_X] - sin * patch[FROM_Y], y + sin * patch[FROM_X] + cos * patch[FROM_Y]
        width = patch[WIDTH] * len(patches) / len(found)
        for column, value in enumerate((*_placed(patch, x, y, cos, sin), width, patch[KIND], *source)):
            found[i, column] = value


@helper
def _confirm(old: Array, new: Placed, sensor: Pose, clock: float) -> float:
    """Notes that a patch was seen again. Returns its width if that makes it solid."""
    was = old[KIND]
    if was != SOLID and (_off(old, new) > _SAME / 2 or old[NORMAL_X] * new[2] + old[NORMAL_Y] * new[3] < 0.85):
        return 0.0
    old[SEEN] = clock
    if was == SOLID or (was == UNSURE and (sensor[0] - old[FROM_X]) ** 2 + (sensor[1] - old[FROM_Y]) ** 2 > _STAYED**2):
        old[KIND], old[FROM_X], old[FROM_Y] = SOLID, sensor[0], sensor[1]
    return old[WIDTH] * (old[KIND] != was)


@kernel
def _add(
    index: Index, scan: Array, pose: Pose, sensor: Pose, intruders: Array, gone: Array, clock: float
) -> tuple[int, float, float]:
    """Returns the count of patches, and the shares of the solid surface that are new and that have aged away."""
    (patches, first, following), cos, sin = index, math.cos(pose[2]), math.sin(pose[2])
    count, added = len(gone), 0.0
    for i in range(min(len(scan), CAPACITY - count)):
        if scan[i, KIND] == IN_CROWD:
            continue
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        kind = BODY if intruders[i] else max(scan[i, KIND], UNSURE)  # what has just arrived is never confirmed
        k = _nearest(index, placed, BODY, max(SPACING, 0.75 * scan[i, WIDTH]))
        if k >= 0 and (patches[k, KIND] == SOLID or kind != SOLID):
            added += _confirm(patches[k], placed, sensor, clock)
            continue
        for column, value in enumerate((*placed, scan[i, WIDTH], kind, sensor[0], sensor[1], clock)):
            patches[k if k >= 0 else count, column] = value
        count, added = count + (k < 0), added + scan[i, WIDTH] * (kind == SOLID)
    first[:], kept, held, aged = -1, 0, 1.0, 0.0
    for k in range(count):
        age, solid = clock - patches[k, SEEN], patches[k, WIDTH] * (patches[k, KIND] == SOLID)
        old = age > (HORIZON if solid else _GLIMPSE) or k < count + _ROOM - CAPACITY
        held, aged = held + solid, aged + solid * old
        if old or (k < len(gone) and age > 0 and gone[k]):
            continue
        for column in range(SEEN + 1 if kept < k else 0):
            patches[kept, column] = patches[k, column]
        cell = _cell(math.floor(patches[kept, X] / _CELL), math.floor(patches[kept, Y] / _CELL))
        following[kept], first[cell], kept = first[cell], kept, kept + 1
    return kept, added / held, aged / held
