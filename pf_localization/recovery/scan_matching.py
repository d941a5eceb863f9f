"""Robust Gauss-Newton that slides a scan onto the walls, to a fraction of a cell.

A fourth unknown rides along with the pose: how deep behind the centres of the surface cells the real walls lie. It is
about zero on a good SLAM map, minus half a cell on a drawn floor plan, and decimetres on a smeared map. Learning it
keeps the pose from leaning towards whichever wall fills the scan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import helper, kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import OCCUPIED

_RAY_SIGMA = 0.05  # metres, or one cell if that is more
_INDEPENDENT_RAYS = 40.0
_WIDEST_SCALE, _SHRINK, _ITERATIONS = 0.3, 0.7, 16  # the first steps reach far, the last ignore outliers
_RAGGEDNESS = 0.03  # the share of the information across a straight wall that its cells fake along it
_DEPTH_MEMORY = 0.98  # the share of what is known of the depth that each new scan keeps
_DEPTH_TRUST = 0.1  # successive scans see the same walls, so each counts as this share of one


class Matches(NamedTuple):
    poses: Array  # (n, 3)
    covariances: Array  # (n, 3, 3)
    costs: Array  # (n,) negative log-posteriors
    depths: Array  # (n, 2): the walls' depth from there, and the information that the scan gave on it


class ScanMatcher:
    def __init__(self, field: DistanceField) -> None:
        self._field = field
        self._sigma = max(_RAY_SIGMA, field.resolution)
        self._least_information = (field.blur / 2 + field.resolution / 4) ** -2
        self._depth = (0.0, self._least_information)  # metres, and the inverse of its variance

    def match(self, origin: tuple[float, float], ends: Array, starts: Array, priors: Array, spreads: Array) -> Matches:
        """Matches from each of the (n, 3) starts, with a Gaussian prior of its own."""
        field, count = self._field, len(starts)
        found = Matches(np.array(starts, float), np.empty((count, 3, 3)), np.empty(count), np.empty((count, 2)))
        walls, rays = (field.cells, field.squared, field.frame), (origin, ends, self._sigma)
        _match(walls, rays, (priors, spreads, self._depth), tuple(found), np.empty((4, 4, 4)))
        return found

    def learn_depth(self, depth: float, information: float) -> None:
        """Takes a row of Matches.depths from a pose that is trusted."""
        known, certainty = self._depth
        limit = self._field.resolution
        share = _DEPTH_TRUST * (certainty + information) / (certainty + _DEPTH_TRUST * information)
        self._depth = (
            min(max(known + share * (depth - known), -limit), self._field.blur + limit),
            max(_DEPTH_MEMORY * certainty + _DEPTH_TRUST * information, self._least_information),
        )


Walls = tuple[Array, Array, Array]  # cells, squared distances, frame
Sweep = tuple[tuple[float, float], Array, float]  # the sensor's origin, the rays' ends, their deviation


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


@helper
def _distance(cells: Array, squared: Array, x: float, y: float) -> tuple[float, float, float, bool]:
    """Bilinear between cell centres: the distance, its slopes along x and y, and whether that is inside a wall."""
    column, row, one = np.uint64(x), np.uint64(y), np.uint64(1)
    u, v = x - column, y - row
    d00, d10 = np.sqrt(np.float32(squared[row, column])), np.sqrt(np.float32(squared[row, column + one]))
    d01, d11 = np.sqrt(np.float32(squared[row + one, column])), np.sqrt(np.float32(squared[row + one, column + one]))
    below, above = d00 + u * (d10 - d00), d01 + u * (d11 - d01)
    inside = (cells[row, column] == OCCUPIED) & (cells[row, column + one] == OCCUPIED)
    inside &= (cells[row + one, column] == OCCUPIED) & (cells[row + one, column + one] == OCCUPIED)
    return below + v * (above - below), d10 - d00 + v * (d11 - d01 - d10 + d00), above - below, inside


@helper
def _linearise(
    walls: Walls, rays: Sweep, pose: Array, depth: float, scale: float, hessian: Array, slope: Array
) -> float:
    """Fills in the normal equations over x, y, yaw and depth, under Geman-McClure weights. Returns the cost."""
    (cells, squared, frame), (origin, ends, sigma) = walls, rays
    resolution, grid_cos, grid_sin = frame[3], math.cos(frame[2]), math.sin(frame[2])
    x0 = (grid_cos * (pose[0] - frame[0]) + grid_sin * (pose[1] - frame[1])) / resolution - 0.5
    y0 = (grid_cos * (pose[1] - frame[1]) - grid_sin * (pose[0] - frame[0])) / resolution - 0.5
    cos, sin = math.cos(pose[2] - frame[2]), math.sin(pose[2] - frame[2])
    from_x, from_y = cos * origin[0] - sin * origin[1], sin * origin[0] + cos * origin[1]
    xx = xy = xa = xd = yy = ya = yd = aa = ad = dd = gx = gy = ga = gd = cost = 0.0
    for i in range(len(ends)):
        dx, dy = cos * ends[i, 0] - sin * ends[i, 1], sin * ends[i, 0] + cos * ends[i, 1]
        x, y = x0 + dx / resolution, y0 + dy / resolution
        if not (1 <= x < cells.shape[1] - 2 and 1 <= y < cells.shape[0] - 2):
            cost += scale * scale
            continue
        distance, along_x, along_y, inside = _distance(cells, squared, x, y)
        behind = along_x * (dx - from_x) + along_y * (dy - from_y) > 0  # the surface is back along the ray
        sign = -1.0 if behind or inside else 1.0
        error = sign * distance * resolution + depth
        inlier = scale * scale / (scale * scale + error * error)
        cost += inlier * error * error
        if inside and not behind:  # the nearest surface is the wall's far side, or there is no slope
            continue
        jx, jy = sign * (grid_cos * along_x - grid_sin * along_y), sign * (grid_sin * along_x + grid_cos * along_y)
        ja, wd = sign * (along_y * dx - along_x * dy), inlier * inlier
        wx, wy, wa = wd * jx, wd * jy, wd * ja
        xx, xy, xa, yy, ya, aa = xx + wx * jx, xy + wx * jy, xa + wx * ja, yy + wy * jy, ya + wy * ja, aa + wa * ja
        xd, yd, ad, dd = xd + wx, yd + wy, ad + wa, dd + wd
        gx, gy, ga, gd = gx + wx * error, gy + wy * error, ga + wa * error, gd + wd * error
    weight = min(1.0, _INDEPENDENT_RAYS / max(len(ends), 1)) / (sigma * sigma)
    for i, value in enumerate((xx, xy, xa, xd, xy, yy, ya, yd, xa, ya, aa, ad, xd, yd, ad, dd)):
        hessian[i // 4, i % 4] = weight * value
    slope[0], slope[1], slope[2], slope[3] = weight * gx, weight * gy, weight * ga, weight * gd
    return weight * cost / 2


@helper
def _faked_information(hessian: Array) -> float:
    """What a ragged wall would fake along the weakest direction, where the heading is free to adapt."""
    turn = max(hessian[2, 2], 1e-9)
    xx, yy = hessian[0, 0] - hessian[0, 2] ** 2 / turn, hessian[1, 1] - hessian[1, 2] ** 2 / turn
    xy = hessian[0, 1] - hessian[0, 2] * hessian[1, 2] / turn
    weakest = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    return float(max(min(weakest, _RAGGEDNESS * (hessian[0, 0] + hessian[1, 1])), 0.0))


@kernel
def _match(
    walls: Walls,
    rays: Sweep,
    beliefs: tuple[Array, Array, tuple[float, float]],
    found: tuple[Array, ...],
    scratch: Array,
) -> None:
    priors, spreads, (prior_depth, certainty) = beliefs
    poses, covariances, costs, depths = found
    prior, hessian, inverse, slope, sigma = scratch[0], scratch[1], scratch[2], scratch[3, 0], rays[2]
    for n in range(len(poses)):
        pose, depth, scale = poses[n], prior_depth, max(_WIDEST_SCALE, 2 * sigma)
        _invert(spreads[n], prior)
        for _ in range(_ITERATIONS):
            costs[n] = _linearise(walls, rays, pose, depth, scale, hessian, slope)
            costs[n] += certainty * (depth - prior_depth) ** 2 / 2
            slope[3] += certainty * (depth - prior_depth)
            depth_variance = 1 / (hessian[3, 3] + certainty)
            turn = (pose[2] - priors[n, 2] + math.pi) % math.tau - math.pi
            offset = (pose[0] - priors[n, 0], pose[1] - priors[n, 1], turn)
            for j in range(3):  # adds the prior, and eliminates the depth (a Schur complement)
                pull = prior[j, 0] * offset[0] + prior[j, 1] * offset[1] + prior[j, 2] * offset[2]
                costs[n] += pull * offset[j] / 2
                slope[j] += pull - hessian[j, 3] * depth_variance * slope[3]
                for k in range(3):
                    hessian[j, k] += prior[j, k] - hessian[j, 3] * depth_variance * hessian[3, k]
            _invert(hessian, inverse)
            moved = 0.0
            for j in range(3):
                step = inverse[j, 0] * slope[0] + inverse[j, 1] * slope[1] + inverse[j, 2] * slope[2]
                pose[j] -= step
                slope[3] -= hessian[3, j] * step
                moved += abs(step)
            depth -= slope[3] * depth_variance
            if scale == 2 * sigma and moved < 0.02 * sigma:
                break
            scale = max(scale * _SHRINK, 2 * sigma)
        pose[2] = (pose[2] + math.pi) % math.tau - math.pi
        for j in range(9):
            inverse[j // 3, j % 3] *= hessian[3, j // 3] * hessian[3, j % 3]
        explained = inverse[0, 0] + inverse[1, 1] + inverse[2, 2] + 2 * (inverse[0, 1] + inverse[0, 2] + inverse[1, 2])
        depths[n, 0], depths[n, 1] = depth, max(1 / (depth_variance + depth_variance**2 * explained) - certainty, 0.0)
        for j in range(9):
            inverse[j // 3, j % 3] = hessian[j // 3, j % 3] - prior[j // 3, j % 3]
        faked = _faked_information(inverse)
        hessian[0, 0] -= faked
        hessian[1, 1] -= faked
        _invert(hessian, covariances[n])
