"""Slides a scan's patches onto remembered ones, point to line, and finds each one's partner among them."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import allocating_kernel, helper, kernel
from pf_localization.sensors.laser.outline import BODY, IN_CROWD, KIND, NORMAL_X, NORMAL_Y, SOLID, SPACING, WIDTH, X, Y

REACH = 0.25  # metres within which two patches may be partners
SOLID_PARTNER, ANY_PARTNER = range(2)  # the columns of `partners`: the nearest solid patch, and one at the same spot

_CELL = 2 * REACH  # metres, so that four cells of the index hold all within reach
_CELLS = 64  # along a side of the index, which wraps
_SIGMA = 0.03  # metres; of a patch from the surface that it is matched to
_INDEPENDENT = 40.0  # the most patches that one scan counts as
_FEW = 15.0  # patches; one person may have as many
_BODY_WEIGHT = 0.3  # of a patch that is shaped like a person, where it meets a solid one
_SCALES = (0.25, 0.15, 0.1, 0.07, 0.07, 0.07, 0.07, 0.07)  # metres; the first steps reach far, the last drop outliers
_FACING = 0.3  # a surface whose normal has a smaller share along a direction says nothing of it: normals are noisy
_TAILS = 4.0  # degrees of freedom of the prior's Student distribution: wheels slip
_END_X, _END_Y, _LINE_X, _LINE_Y, _OFFSET, _WEIGHT = range(6)  # the rows of `lines`, which has a column for each pair

Index = tuple[Array, Array, Array]  # the patches, each cell's first patch, and each one's next in its cell; -1 is none
Placed = tuple[float, float, float, float]  # a patch's x, y and normal, in the local map's frame
Information = tuple[float, float, float, float]  # xx, xy, yy, and that on the heading


def empty_index(room: Array) -> Index:
    """Over the rows of `room`, of which `rebuild` says how many are patches."""
    return room, np.full(_CELLS**2, -1, np.int16), np.empty(len(room), np.int16)


def align(
    index: Index, scan: Array, start: Pose, prior: Pose, certainty: Information, least_kind: float
) -> tuple[Pose, Array, Array]:
    """The pose in the local map, the lidar's 3x3 information on it, and the scan's partners there; -1 is none."""
    information, partners = np.empty((3, 3)), np.empty((len(scan), 2), np.int64)
    return _align(index, scan, start, prior, certainty, least_kind, information, partners), information, partners


def overlaps(index: Index, scan: Array, poses: Array) -> Array:
    """For each pose, about how many metres of the scan lie near solid surfaces that face the same way."""
    found = np.zeros(len(poses))
    _overlap(index, scan, poses, found)
    return found


@helper
def _cell(column: int, row: int) -> np.uint64:
    return np.uint64((row & (_CELLS - 1)) * _CELLS + (column & (_CELLS - 1)))


@kernel
def rebuild(index: Index, count: int) -> None:
    patches, first, following = index
    for cell in range(_CELLS**2):
        first[cell] = -1
    for k in range(count):
        own = _cell(math.floor(patches[k, X] / _CELL), math.floor(patches[k, Y] / _CELL))
        following[k], first[own] = first[own], k


@helper
def _placed(patch: Array, x: float, y: float, cos: float, sin: float) -> Placed:
    a, b, c, d = patch[X], patch[Y], patch[NORMAL_X], patch[NORMAL_Y]
    return x + cos * a - sin * b, y + sin * a + cos * b, cos * c - sin * d, sin * c + cos * d


@helper
def _nearest(index: Index, patch: Placed, least_kind: float, reach: float) -> int:
    """The nearest remembered patch that is at least of that kind and does not face away; -1 if there is none."""
    patches, first, following = index
    x, y, nx, ny = patch
    best = -1
    least = reach * reach
    left, bottom = math.floor(x / _CELL - 0.5), math.floor(y / _CELL - 0.5)
    for corner in range(4):
        i = int(first[_cell(left + corner % 2, bottom + corner // 2)])
        while i >= 0:
            k = np.uint64(i)
            squared = (patches[k, X] - x) ** 2 + (patches[k, Y] - y) ** 2
            facing = patches[k, NORMAL_X] * nx + patches[k, NORMAL_Y] * ny
            better = (squared < least) & (patches[k, KIND] >= least_kind) & ((facing > 0.5) | (facing == 0))
            best = i if better else best
            least = squared if better else least
            i = int(following[k])
    return best


@helper
def _pair(index: Index, scan: Array, pose: Pose, least_kind: float, lines: Array, partners: Array) -> tuple[int, float]:
    """Returns the count of lines, and the direction that the fewest of them face."""
    patches = index[0]
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    count = 0
    xx = xy = yy = 0.0
    for i in range(len(scan)):
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        usable = (placed[2] != 0 or placed[3] != 0) and scan[i, KIND] > IN_CROWD
        k = partners[i, SOLID_PARTNER] = _nearest(index, placed, least_kind, REACH) if usable else -1
        if k >= 0:
            nx, ny = patches[k, NORMAL_X], patches[k, NORMAL_Y]
            weight = _BODY_WEIGHT if scan[i, KIND] == BODY else 1.0
            offset = nx * patches[k, X] + ny * patches[k, Y]
            for row, value in enumerate((scan[i, X], scan[i, Y], nx, ny, offset, weight)):
                lines[row, count] = value
            count += 1
            xx, xy, yy = xx + nx * nx, xy + nx * ny, yy + ny * ny
    return count, math.atan2(2 * xy, xx - yy) / 2 + math.pi / 2


@helper
def _complete_partners(index: Index, scan: Array, pose: Pose, partners: Array) -> None:
    """Most patches were paired with a solid one at their very spot, and need no further search."""
    patches, cos, sin = index[0], math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(scan)):
        placed, k = _placed(scan[i], pose[0], pose[1], cos, sin), partners[i, SOLID_PARTNER]
        spot = min(max(SPACING, 0.75 * scan[i, WIDTH]), REACH)
        if k < 0 or patches[k, KIND] != SOLID:
            k = partners[i, SOLID_PARTNER] = _nearest(index, placed, SOLID, REACH)
        there = k >= 0 and (patches[k, X] - placed[0]) ** 2 + (patches[k, Y] - placed[1]) ** 2 < spot**2
        partners[i, ANY_PARTNER] = k if there else _nearest(index, placed, BODY, spot)


@helper
def _linearise(lines: Array, count: int, pose: Pose, weakest: float, scale: float, system: Array) -> float:
    """Under Geman-McClure weights. Fills the 3x4 normal equations, and returns the sum of weights. It vectorises."""
    cos, sin, weak_x, weak_y = math.cos(pose[2]), math.sin(pose[2]), math.cos(weakest), math.sin(weakest)
    xx = xy = xa = yy = ya = aa = gx = gy = ga = total = 0.0
    for n in range(count):
        x, y, nx, ny = lines[_END_X, n], lines[_END_Y, n], lines[_LINE_X, n], lines[_LINE_Y, n]
        dx, dy = cos * x - sin * y, sin * x + cos * y
        error, ja = nx * (pose[0] + dx) + ny * (pose[1] + dy) - lines[_OFFSET, n], ny * dx - nx * dy
        weight = (scale**2 / (scale**2 + error**2)) ** 2 * lines[_WEIGHT, n]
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


@helper
def _solve_with_prior(system: Array, off: Pose, certainty: Information, patches: float) -> Pose:
    """The step to take back. `off` is the pose less the prior's."""
    xx, xy, yy, aa = certainty
    pull = xx * off[0] + xy * off[1], xy * off[0] + yy * off[1], aa * off[2]
    tails = _TAILS * (1 + (_FEW / (patches + 1)) ** 2)  # a few patches cannot overrule the wheels
    share = tails / (tails + off[0] * pull[0] + off[1] * pull[1] + off[2] * pull[2])
    for k, value in enumerate((xx, xy, 0.0, pull[0], xy, yy, 0.0, pull[1], 0.0, 0.0, aa, pull[2])):
        system[k // 4, k % 4] += share * value
    for j in range(3):  # Gauss-Jordan; the matrix is positive definite
        for other in range(3):
            factor = system[other, j] / system[j, j] if other != j else 0.0
            for k in range(4):
                system[other, k] -= factor * system[j, k]
    return system[0, 3] / system[0, 0], system[1, 3] / system[1, 1], system[2, 3] / system[2, 2]


@allocating_kernel
def _align(
    index: Index,
    scan: Array,
    start: Pose,
    prior: Pose,
    certainty: Information,
    kind: float,
    information: Array,
    partners: Array,
) -> Pose:
    x, y, yaw = start
    system = np.empty((3, 4))
    lines = np.empty((_WEIGHT + 1, len(scan)))
    count = 0
    weakest = 0.0
    moved = math.inf  # since the patches were paired
    for scale in _SCALES:
        if moved > _SIGMA:
            count, weakest = _pair(index, scan, (x, y, yaw), kind, lines, partners)
            moved = 0.0
        patches = _linearise(lines, count, (x, y, yaw), weakest, scale, system)
        for k in range(9):
            information[k // 3, k % 3] = system[k // 3, k % 3]
        off = x - prior[0], y - prior[1], (yaw - prior[2] + math.pi) % math.tau - math.pi
        dx, dy, turn = _solve_with_prior(system, off, certainty, patches)
        size = abs(dx) + abs(dy) + 3 * abs(turn)
        if not size < 1e3:
            break
        x, y, yaw = x - dx, y - dy, yaw - turn
        moved += size
        if size < 0.002 and scale == _SCALES[-1]:
            break
    _complete_partners(index, scan, (x, y, yaw), partners)
    return x, y, (yaw + math.pi) % math.tau - math.pi


@kernel
def _overlap(index: Index, scan: Array, poses: Array, found: Array) -> None:
    for n in range(len(poses)):
        cos, sin = math.cos(poses[n, 2]), math.sin(poses[n, 2])
        for i in range(n % 2, len(scan), 2):
            if _nearest(index, _placed(scan[i], poses[n, 0], poses[n, 1], cos, sin), SOLID, REACH) >= 0:
                found[n] += 2 * scan[i, WIDTH]
