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
_WIDEST_SCALE, _SHRINK, _ITERATIONS = 0.3, 0.65, 12  # the first steps reach far, the last ignore outliers
_RAGGEDNESS = 0.03  # the share of the information across a straight wall that its cells fake along it
_RAGGEDNESS_PER_BLUR = 0.4  # per metre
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
        self._sigma = max(_RAY_SIGMA, field.resolution, field.blur * 2 / 3)
        self._raggedness = _RAGGEDNESS + _RAGGEDNESS_PER_BLUR * field.blur
        self._least_information = (field.blur / 2 + field.resolution / 4) ** -2
        self._depth = (0.0, self._least_information)  # metres, and the inverse of its variance

    def match(
        self, origin: tuple[float, float], ends: Array, starts: Array, priors: Array, spreads: Array, rough: bool
    ) -> Matches:
        """Matches from each of the (n, 3) starts, each with a Gaussian prior. Rough ones may be decimetres off."""
        field, count = self._field, len(starts)
        found = Matches(np.array(starts, float), np.empty((count, 3, 3)), np.empty(count), np.empty((count, 2)))
        walls, rays = (field.cells, field.squared, field.frame), (origin, ends, self._sigma)
        _match(
            walls,
            rays,
            (priors, spreads, self._depth, self._raggedness, _WIDEST_SCALE if rough else 0.0),
            tuple(found),
            np.empty((3, 4, 4)),
        )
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
def _eliminate(hessian: Array, slope: Array, direction: tuple[float, float, float, float], share: float) -> None:
    """Removes that share of what the normal equations know along a direction (a Schur complement)."""
    x, y, yaw, depth = direction
    h = hessian
    pull = (
        h[0, 0] * x + h[0, 1] * y + h[0, 2] * yaw + h[0, 3] * depth,
        h[1, 0] * x + h[1, 1] * y + h[1, 2] * yaw + h[1, 3] * depth,
        h[2, 0] * x + h[2, 1] * y + h[2, 2] * yaw + h[2, 3] * depth,
        h[3, 0] * x + h[3, 1] * y + h[3, 2] * yaw + h[3, 3] * depth,
    )
    scale = share / (pull[0] * x + pull[1] * y + pull[2] * yaw + pull[3] * depth + 1e-6)
    along = slope[0] * x + slope[1] * y + slope[2] * yaw + slope[3] * depth
    for j in range(4):
        slope[j] -= scale * pull[j] * along
        for k in range(4):
            hessian[j, k] -= scale * pull[j] * pull[k]


@helper
def _distrust_raggedness(hessian: Array, slope: Array, raggedness: float) -> None:
    """Along a corridor, the cells of ragged walls fake a little information. Discounts what is no more than that."""
    turn = hessian[2, 2] + 1e-9
    xx, yy = hessian[0, 0] - hessian[0, 2] ** 2 / turn, hessian[1, 1] - hessian[1, 2] ** 2 / turn
    xy = hessian[0, 1] - hessian[0, 2] * hessian[1, 2] / turn
    weakest, angle = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy), math.atan2(2 * xy, xx - yy) / 2
    x, y, faked = -math.sin(angle), math.cos(angle), raggedness * (hessian[0, 0] + hessian[1, 1]) + 1e-9
    direction = (x, y, -(hessian[0, 2] * x + hessian[1, 2] * y) / turn, 0.0)
    _eliminate(hessian, slope, direction, 1 / (1 + (weakest / faked) ** 4))


@kernel
def _match(
    walls: Walls,
    rays: Sweep,
    beliefs: tuple[Array, Array, tuple[float, float], float, float],
    found: tuple[Array, ...],
    scratch: Array,
) -> None:
    priors, spreads, (prior_depth, certainty), raggedness, first_scale = beliefs
    poses, covariances, costs, depths = found
    prior, hessian, slope, step, sigma = scratch[0], scratch[1], scratch[2, 0], scratch[2, 1], rays[2]
    for n in range(len(poses)):
        pose, covariance, depth, scale = poses[n], covariances[n], prior_depth, max(first_scale, 2 * sigma)
        _invert(spreads[n], prior)
        for _ in range(_ITERATIONS):
            costs[n] = _linearise(walls, rays, pose, depth, scale, hessian, slope)
            _distrust_raggedness(hessian, slope, raggedness)
            costs[n] += certainty * (depth - prior_depth) ** 2 / 2
            hessian[3, 3] += certainty
            slope[3] += certainty * (depth - prior_depth)
            turn = (pose[2] - priors[n, 2] + math.pi) % math.tau - math.pi
            offset = (pose[0] - priors[n, 0], pose[1] - priors[n, 1], turn)
            for j in range(3):
                for k in range(3):
                    costs[n] += offset[j] * prior[j, k] * offset[k] / 2
                    slope[j] += prior[j, k] * offset[k]
                    hessian[j, k] += prior[j, k]
            with_depth, depth_slope = (hessian[3, 0], hessian[3, 1], hessian[3, 2], hessian[3, 3]), slope[3]
            _eliminate(hessian, slope, (0.0, 0.0, 0.0, 1.0), 1.0)
            _invert(hessian, covariance)
            depth_variance = 1 / with_depth[3]
            for j in range(3):
                step[j] = covariance[j, 0] * slope[0] + covariance[j, 1] * slope[1] + covariance[j, 2] * slope[2]
                pose[j] -= step[j]
                depth_slope -= with_depth[j] * step[j]
                for k in range(3):
                    depth_variance += with_depth[j] * covariance[j, k] * with_depth[k] / with_depth[3] ** 2
            depth -= depth_slope / with_depth[3]
            depths[n, 0], depths[n, 1] = depth, max(1 / depth_variance - certainty, 0.0)
            if scale == 2 * sigma and abs(step[0]) + abs(step[1]) + abs(step[2]) < 0.04 * sigma:
                break
            scale = max(scale * _SHRINK, 2 * sigma)
        pose[2] = (pose[2] + math.pi) % math.tau - math.pi
