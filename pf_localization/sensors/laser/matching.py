"""Robust Gauss-Newton that slides a scan onto the walls, to a fraction of a cell.

A fourth unknown rides along with the pose: how deep behind the centres of the surface cells the real walls lie. It is
about zero on a good SLAM map, minus half a cell on a drawn floor plan, and decimetres on a smeared map. Learning it
keeps the pose from leaning towards whichever wall fills the scan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import allocating_kernel, helper, kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import OCCUPIED
from pf_localization.particles.place import Place
from pf_localization.sensors.laser.outline import NORMAL_X, NORMAL_Y, X, Y

_RAY_SIGMA = 0.05  # metres, or one cell if that is more
_INDEPENDENT_RAYS = 40.0
_WIDEST_SCALE, _SHRINK, _ITERATIONS = 0.3, 0.65, 12  # the first steps reach far, the last ignore outliers
_SLACK = (0.03, 0.03, 0.015)  # metres and radians; maps are warped, so a match may move even a sure pose this far
_CHORD, _CHORD_RAYS = 0.25, 12  # metres, or rays, over which the scan's own direction is taken
_FEATURELESS = 0.03  # a direction that a smaller share of the walls face is not pinned down
_FEATURELESS_PER_BLUR = 0.3  # per metre
_DEPTH_MEMORY = 0.98  # the share of what is known of the depth that each new scan keeps
_DEPTH_TRUST = 0.1  # successive scans see the same walls, so each counts as this share of one
_SURROUNDED = 0.7  # the length of the walls' mean normal, below which the depth can be told from a shift

Depth = tuple[float, float]  # of the walls, in metres, and the information on it
Tuning = tuple[float, float, float, float]  # the Depth so far, the share of walls that is featureless, and of _SLACK
Rows = tuple[Array, Array]  # x and y
Walls = tuple[Array, Array, Array]  # cells, squared distances, frame
Sweep = tuple[Array, float, float]  # a float32 column for each ray, their deviation, and how many would fit by chance
_AHEAD, _ASIDE, _RAY_X, _RAY_Y = range(4)  # its rows: the end and the ray in the base's frame;
_TWICE_COS, _TWICE_SIN = range(4, 6)  # the scan's direction at the end;
_DX, _DY, _U, _V, _INSIDE, _CORNERS = range(6, 12)  # the end from the base and within its cell, and what the map has
_F = np.float32
_NO_CHORD = _F(1e9)


class Matches(NamedTuple):
    poses: Array  # (n, 3)
    covariances: Array  # (n, 3, 3)
    costs: Array  # (n,) negative log-posteriors


def rays_of_scan(origin: tuple[float, float], ends: Array) -> Array:
    """What `match` takes, from returns in the scan's order. One thread at a time may use it."""
    rays = np.empty((_CORNERS + 4, len(ends)), np.float32)
    _describe(origin, ends, rays)
    return rays


def rays_of_patches(origins: Array, patches: Array) -> Array:
    """The same from patches of surface. `origins` holds the place from which each was seen, or one for them all."""
    rays = np.empty((_CORNERS + 4, len(patches)), np.float32)
    _copy_patches(origins, patches, rays)
    return rays


class ScanMatcher:
    def __init__(self, field: DistanceField) -> None:
        self._walls = (field.cells, field.squared, field.frame)
        self._sigma = max(_RAY_SIGMA, field.resolution, field.blur * 2 / 3)
        self._featureless = _FEATURELESS + _FEATURELESS_PER_BLUR * field.blur
        self._depth_range = (-field.resolution, field.blur + field.resolution)
        self._least_information = (field.blur / 2 + field.resolution / 4) ** -2
        self._depth = (0.0, self._least_information)  # metres, and the inverse of its variance

    def match(self, rays: Array, starts: Array, priors: Array, spreads: Array) -> Matches:
        """From each of the (n, 3) starts, which may be decimetres off, each with a Gaussian prior."""
        found = Matches(starts.copy(), np.empty((len(starts), 3, 3)), np.empty(len(starts)))
        _match_each(
            self._walls, (rays, self._sigma, 0.0), priors, spreads, (*self._depth, self._featureless, 1.0), *found
        )
        return found

    def refine(self, rays: Array, start: Pose, prior: Place, chance: float, slack: float = 1.0) -> tuple[Place, Depth]:
        """From a start that is close. `chance` is how many of the returns would fit at a wrong pose, and `slack`
        the share of the usual slack that the prior gets.
        """
        covariance, tuning = np.empty((3, 3)), (*self._depth, self._featureless, slack)
        pose, depth = _refine(self._walls, (rays, self._sigma, chance), start, *prior, tuning, covariance)
        return Place(pose, covariance), depth

    def learn_depth(self, depth: float, information: float) -> None:
        """Takes the Depth from a pose that is trusted."""
        if not information:
            return
        known, certainty = self._depth
        share = _DEPTH_TRUST * (certainty + information) / (certainty + _DEPTH_TRUST * information)
        self._depth = (
            min(max(known + share * (depth - known), self._depth_range[0]), self._depth_range[1]),
            max(_DEPTH_MEMORY * certainty + _DEPTH_TRUST * information, self._least_information),
        )


@helper
def _invert(matrix: Array, inverse: Array) -> None:
    """Of the symmetric, positive definite 3x3 in the top left corner."""
    a, b, c, d, e, f = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[1, 1], matrix[1, 2], matrix[2, 2]
    xx, xy, xa = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / (a * xx + b * xy + c * xa)
    inverse[0, 0], inverse[1, 1], inverse[2, 2] = xx * scale, (a * f - c * c) * scale, (a * d - b * b) * scale
    inverse[0, 1] = inverse[1, 0] = xy * scale
    inverse[0, 2] = inverse[2, 0] = xa * scale
    inverse[1, 2] = inverse[2, 1] = (b * c - a * e) * scale


@kernel
def _copy_patches(origins: Array, patches: Array, rays: Array) -> None:
    for i in range(len(patches)):
        origin = origins[min(i, len(origins) - 1)]
        normal_x, normal_y = patches[i, NORMAL_X], patches[i, NORMAL_Y]
        rays[_AHEAD, i] = patches[i, X]
        rays[_ASIDE, i] = patches[i, Y]
        rays[_RAY_X, i] = patches[i, X] - origin[0]
        rays[_RAY_Y, i] = patches[i, Y] - origin[1]
        rays[_TWICE_COS, i] = normal_y * normal_y - normal_x * normal_x
        rays[_TWICE_SIN, i] = -2 * normal_x * normal_y


@helper
def _take_chords(ends: Rows, starts: Rows, least: np.float32, chords: Rows) -> None:
    """Overwrites the chords by those whose squared length is above the least."""
    for i in range(len(ends[0])):
        dx, dy = ends[0][i] - starts[0][i], ends[1][i] - starts[1][i]
        taken = dx * dx + dy * dy > least
        chords[0][i], chords[1][i] = dx if taken else chords[0][i], dy if taken else chords[1][i]


@kernel
def _describe(origin: tuple[float, float], ends: Array, rays: Array) -> None:
    """Fills in the rows that no pose changes. The scan's direction at an end is that of the shorter of two chords."""
    count, x, y = len(ends), rays[_AHEAD], rays[_ASIDE]
    onward, backward = (rays[_DX], rays[_DY]), (rays[_U], rays[_V])  # rows that are free until a pose is tried
    for i in range(count):
        x[i], y[i] = ends[i, 0], ends[i, 1]
        rays[_RAY_X, i], rays[_RAY_Y, i] = ends[i, 0] - origin[0], ends[i, 1] - origin[1]
        onward[0][i] = onward[1][i] = backward[0][i] = backward[1][i] = _NO_CHORD
    for reach in range(min(_CHORD_RAYS, count - 1), 0, -1):
        least = _F(_CHORD**2 if reach < _CHORD_RAYS else -1)
        _take_chords((x[reach:], y[reach:]), (x, y), least, onward)
        _take_chords((x[reach:], y[reach:]), (x, y), least, (backward[0][reach:], backward[1][reach:]))
    for i in range(count):
        (dx, dy), (back_x, back_y) = (onward[0][i], onward[1][i]), (backward[0][i], backward[1][i])
        dx, dy = (dx, dy) if dx * dx + dy * dy < back_x * back_x + back_y * back_y else (back_x, back_y)
        scale = _F(dx != _NO_CHORD) / (dx * dx + dy * dy + _F(1e-12))
        rays[_TWICE_COS, i], rays[_TWICE_SIN, i] = (dx * dx - dy * dy) * scale, _F(2) * dx * dy * scale


@helper
def _sample(walls: Walls, rays: Array, x0: float, y0: float, cos: np.float32, sin: np.float32) -> None:
    """Fills in the rows that depend on the pose, which is in cells here. Off the map, an end takes the edge's cells."""
    cells, squared, _ = walls
    whole_x, whole_y = math.floor(min(max(x0, -1e6), 1e6)), math.floor(min(max(y0, -1e6), 1e6))
    part_x, part_y = _F(min(max(x0 - whole_x, 0.0), 1.0)), _F(min(max(y0 - whole_y, 0.0), 1.0))  # float32 suffices
    for i in range(rays.shape[1]):
        dx, dy = cos * rays[_AHEAD, i] - sin * rays[_ASIDE, i], sin * rays[_AHEAD, i] + cos * rays[_ASIDE, i]
        left, below = np.floor(part_x + dx), np.floor(part_y + dy)
        rays[_DX, i], rays[_DY, i], rays[_U, i], rays[_V, i] = dx, dy, part_x + dx - left, part_y + dy - below
        column = np.uint64(min(max(whole_x + np.int64(left), 0), cells.shape[1] - 2))
        row = np.uint64(min(max(whole_y + np.int64(below), 0), cells.shape[0] - 2))
        inside = True
        for corner in range(4):
            at = (row + np.uint64(corner // 2), column + np.uint64(corner % 2))
            rays[_CORNERS + corner, i] = squared[at]
            inside &= cells[at] == OCCUPIED
        rays[_INSIDE, i] = inside


@helper
def _linearise(
    walls: Walls, sweep: Sweep, pose: Array, depth: float, scale: float, hessian: Array, slope: Array
) -> tuple[float, float, float]:
    """Fills in the normal equations over x, y, yaw and depth, under Geman-McClure weights. The loop vectorises.

    Returns the cost, the direction along most of the matched scan, and the share of that scan which lies across it.
    """
    frame, (rays, sigma, chance) = walls[2], sweep
    resolution, grid_cos, grid_sin = _F(frame[3]), math.cos(frame[2]), math.sin(frame[2])
    x0 = (grid_cos * (pose[0] - frame[0]) + grid_sin * (pose[1] - frame[1])) / frame[3] - 0.5
    y0 = (grid_cos * (pose[1] - frame[1]) - grid_sin * (pose[0] - frame[0])) / frame[3] - 0.5
    cos, sin = _F(math.cos(pose[2] - frame[2]) / frame[3]), _F(math.sin(pose[2] - frame[2]) / frame[3])
    _sample(walls, rays, x0, y0, cos, sin)
    xx = xy = xa = xd = yy = ya = yd = aa = ad = dd = gx = gy = ga = gd = cost = twice_cos = twice_sin = _F(0)
    for i in range(rays.shape[1]):
        dx, dy, u, v, inside = rays[_DX, i], rays[_DY, i], rays[_U, i], rays[_V, i], rays[_INSIDE, i] > 0
        d00, d10 = np.sqrt(rays[_CORNERS, i]), np.sqrt(rays[_CORNERS + 1, i])
        d01, d11 = np.sqrt(rays[_CORNERS + 2, i]), np.sqrt(rays[_CORNERS + 3, i])
        below, above = d00 + u * (d10 - d00), d01 + u * (d11 - d01)  # bilinear, between cell centres
        along_x, along_y = d10 - d00 + v * (d11 - d01 - d10 + d00), above - below
        ray_x, ray_y = cos * rays[_RAY_X, i] - sin * rays[_RAY_Y, i], sin * rays[_RAY_X, i] + cos * rays[_RAY_Y, i]
        behind = along_x * ray_x + along_y * ray_y > 0  # the surface is back along the ray
        sign = _F(-1) if behind | inside else _F(1)
        error = sign * (below + v * along_y) * resolution + _F(depth)
        inlier = _F(scale * scale) / (_F(scale * scale) + error * error)
        cost += inlier * error * error
        jx = sign * (_F(grid_cos) * along_x - _F(grid_sin) * along_y)
        jy = sign * (_F(grid_sin) * along_x + _F(grid_cos) * along_y)
        ja = sign * (along_y * dx - along_x * dy) * resolution
        wd = inlier * inlier if behind | ~inside else _F(0)  # the far side of a thick wall must not pull
        wx, wy, wa = wd * jx, wd * jy, wd * ja
        xx, xy, xa, yy, ya, aa = xx + wx * jx, xy + wx * jy, xa + wx * ja, yy + wy * jy, ya + wy * ja, aa + wa * ja
        xd, yd, ad, dd = xd + wx, yd + wy, ad + wa, dd + wd
        gx, gy, ga, gd = gx + wx * error, gy + wy * error, ga + wa * error, gd + wd * error
        twice_cos, twice_sin = twice_cos + wd * rays[_TWICE_COS, i], twice_sin + wd * rays[_TWICE_SIN, i]
    weight = min(1.0, _INDEPENDENT_RAYS / max(rays.shape[1], 1)) / (sigma * sigma)
    credible = 1 / (1 + (chance / (dd + 1e-9)) ** 4)
    cost, weight = _F(weight * cost / 2), weight * credible
    for i, value in enumerate((xx, xy, xa, xd, xy, yy, ya, yd, xa, ya, aa, ad, xd, yd, ad, dd)):
        hessian[i // 4, i % 4] = weight * value
    slope[0], slope[1], slope[2], slope[3] = weight * gx, weight * gy, weight * ga, weight * gd
    across = (1 - math.hypot(twice_cos, twice_sin) / (dd + 1e-9)) / 2
    return float(cost), pose[2] + math.atan2(twice_sin, twice_cos) / 2, float(across)


@helper
def _forget_along(h: Array, slope: Array, direction: float, share: float) -> None:
    """Takes that share of the pull along a direction out of every ray."""
    x, y, taken = math.cos(direction), math.sin(direction), 1 - math.sqrt(1 - share)
    along = taken * (x * slope[0] + y * slope[1])
    slope[0], slope[1] = slope[0] - along * x, slope[1] - along * y
    for k in range(4):
        along = taken * (x * h[0, k] + y * h[1, k])
        h[0, k], h[1, k] = h[0, k] - along * x, h[1, k] - along * y
    for k in range(4):
        along = taken * (x * h[k, 0] + y * h[k, 1])
        h[k, 0], h[k, 1] = h[k, 0] - along * x, h[k, 1] - along * y


@helper
def _undo_along(found: tuple[Array, Array], belief: tuple[Pose, Array], direction: float, share: float) -> None:
    """Takes back that share of the correction along a corridor, from the pose and from its variance alike.

    Slight errors in the corridor's direction would else add up to a fix.
    """
    pose, covariance = found
    expected, spread = belief
    along = (math.cos(direction), math.sin(direction))
    moved = along[0] * (pose[0] - expected[0]) + along[1] * (pose[1] - expected[1])
    lost = 0.0
    for j in range(2):
        for k in range(2):
            lost += along[j] * (spread[j, k] - covariance[j, k]) * along[k]
    for j in range(2):
        pose[j] -= share * moved * along[j]
        for k in range(2):
            covariance[j, k] += share * max(lost, 0.0) * along[j] * along[k]


@helper
def _match(
    walls: Walls,
    sweep: Sweep,
    belief: tuple[Pose, Array],
    tuning: Tuning,
    scale: float,
    found: tuple[Array, Array],
    scratch: Array,
) -> tuple[float, Depth]:
    """Moves the pose that `found` starts with, and fills in its covariance. Returns the cost and the depth."""
    (expected, spread), (prior_depth, certainty, featureless, slack), (pose, covariance) = belief, tuning, found
    prior, hessian, slope, step, sigma = scratch[0], scratch[1], scratch[2, 0], scratch[2, 1], sweep[1]
    depth, scale = prior_depth, max(scale, 2 * sigma)
    for j in range(3):
        for k in range(3):
            covariance[j, k] = spread[j, k] + (j == k) * (slack * _SLACK[j]) ** 2
    _invert(covariance, prior)
    for _ in range(_ITERATIONS):
        cost, direction, across = _linearise(walls, sweep, pose, depth, scale, hessian, slope)
        # Along a corridor, the steps of the walls' cells would fake features that the scan does not have.
        _forget_along(hessian, slope, direction, 1 / (1 + (across / featureless) ** 4))
        one_sided = math.hypot(hessian[0, 3], hessian[1, 3]) / (hessian[3, 3] + 1e-9)
        depth_information = hessian[3, 3] * max(1 - one_sided / _SURROUNDED, 0.0)
        cost += certainty * (depth - prior_depth) ** 2 / 2
        depth_slope, depth_variance = slope[3] + certainty * (depth - prior_depth), 1 / (hessian[3, 3] + certainty)
        offset = pose[0] - expected[0], pose[1] - expected[1], (pose[2] - expected[2] + math.pi) % math.tau - math.pi
        for j in range(3):  # adds the prior, and eliminates the depth (a Schur complement)
            slope[j] -= hessian[j, 3] * depth_variance * depth_slope
            for k in range(3):
                cost += offset[j] * prior[j, k] * offset[k] / 2
                slope[j] += prior[j, k] * offset[k]
                hessian[j, k] += prior[j, k] - hessian[j, 3] * depth_variance * hessian[3, k]
        _invert(hessian, covariance)
        for j in range(3):
            step[j] = covariance[j, 0] * slope[0] + covariance[j, 1] * slope[1] + covariance[j, 2] * slope[2]
            pose[j] -= step[j]
            depth_slope -= hessian[3, j] * step[j]
        depth -= depth_slope * depth_variance
        if scale == 2 * sigma and abs(step[0]) + abs(step[1]) + abs(step[2]) < 0.04 * sigma:
            break
        scale = max(scale * _SHRINK, 2 * sigma)
    _invert(spread, covariance)  # the slack must not add up from scan to scan
    for j in range(3):
        for k in range(3):
            hessian[j, k] += covariance[j, k] - prior[j, k]
    _invert(hessian, covariance)
    _undo_along(found, belief, direction, 1 / (1 + (across / _FEATURELESS) ** 4))
    pose[2] = (pose[2] + math.pi) % math.tau - math.pi
    return cost, (depth, depth_information)


@allocating_kernel
def _match_each(
    walls: Walls, sweep: Sweep, priors: Array, spreads: Array, tuning: Tuning, poses: Array, found: Array, costs: Array
) -> None:
    scratch = np.empty((3, 4, 4))
    for n in range(len(poses)):
        belief = (priors[n, 0], priors[n, 1], priors[n, 2]), spreads[n]
        costs[n] = _match(walls, sweep, belief, tuning, _WIDEST_SCALE, (poses[n], found[n]), scratch)[0]


@allocating_kernel
def _refine(
    walls: Walls, sweep: Sweep, start: Pose, prior: Pose, spread: Array, tuning: Tuning, covariance: Array
) -> tuple[Pose, Depth]:
    pose = np.array(start)
    depth = _match(walls, sweep, (prior, spread), tuning, 0.0, (pose, covariance), np.empty((3, 4, 4)))[1]
    return (pose[0], pose[1], pose[2]), depth
