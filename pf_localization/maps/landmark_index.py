"""Finds the landmarks near a point in constant time, and matches sightings to them.

A sighting is a row of (x, y, cos, sin, along, across): its place in the base's frame, the direction of its ray, and
its deviations along and across that ray.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import helper, kernel
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.particles.cloud import COS, SIN, Particles, X, Y

Buckets = tuple[Array, Array, tuple[float, float, float], tuple[int, int]]  # points, starts, (x, y, size), shape
_SIGHT = 3.0  # metres
_STRANGERS = (0.15, 0.8)  # shares of sightings that are of things not on the map: usually, and in company
_IN_COMPANY = 0.3  # the share of the time
_WIDEST_GATE = 3.0  # metres; a pose that is less sure cannot tell which landmark it sees


class LandmarkIndex:
    """Square buckets that hold about one landmark each."""

    def __init__(self, landmarks: LandmarkMap) -> None:
        low, extent, count = landmarks.points.min(axis=0), np.ptp(landmarks.points, axis=0), len(landmarks.points)
        size = float(max(math.sqrt(extent.prod() / count), extent.max() / count, 0.25))
        columns, rows = (extent / size).astype(int) + 1
        column, row = ((landmarks.points - low) / size).astype(int).T
        bucket = row * columns + column
        self.area = float((extent + 2 * _SIGHT).prod())  # square metres from which landmarks may be seen
        self.points: Array = landmarks.points[np.argsort(bucket, kind="stable")]
        starts = np.concatenate([[0], np.cumsum(np.bincount(bucket, minlength=rows * columns))])
        self._buckets: Buckets = (self.points, starts, (float(low[0]), float(low[1]), size), (int(rows), int(columns)))

    def log_likelihoods(self, particles: Particles, sightings: Array, penalty: float) -> Array:
        """Each sighting costs half its squared distance, in deviations, to its likeliest landmark, or the penalty."""
        result = np.empty(len(particles), np.float32)
        _weigh(self._buckets, particles.state, particles.origin, sightings, penalty, result)
        return result

    def follow(self, poses: Array, covariances: Array, sightings: Array, penalty: float) -> tuple[Array, Array, Array]:
        """A Kalman update of each pose, sighting by sighting: the new poses, covariances and (n, 2) scores.

        Those are the log-likelihood against landmarks that are strewn at random, and the share that matched.
        """
        poses, covariances, scores = np.array(poses), np.array(covariances), np.zeros((len(poses), 2))
        _follow(self._buckets, poses, covariances, sightings, (penalty, len(self.points) / self.area), scores)
        return poses, covariances, scores


@helper
def _likeliest(
    buckets: Buckets, x: float, y: float, spread: tuple[float, float, float], most: float
) -> tuple[float, float, float]:
    """The least cost below `most` of a landmark, and its offset from a point of covariance (xx, xy, yy)."""
    points, starts, (left, bottom, size), (rows, columns) = buckets
    xx, xy, yy = spread
    wide, high, scale = math.sqrt(2 * most * xx), math.sqrt(2 * most * yy), 0.5 / (xx * yy - xy * xy)
    best, best_x, best_y = most, 0.0, 0.0
    first, last = max((x - wide - left) / size, 0.0), min((x + wide - left) / size, columns - 1.0)
    lowest, highest = max((y - high - bottom) / size, 0.0), min((y + high - bottom) / size, rows - 1.0)
    if not (first < columns and last >= 0 and lowest < rows and highest >= 0):
        return best, best_x, best_y
    for row in range(int(lowest), int(highest) + 1):
        for i in range(starts[row * columns + int(first)], starts[row * columns + int(last) + 1]):
            dx, dy = points[i, 0] - x, points[i, 1] - y
            cost = scale * (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy)
            if cost < best:
                best, best_x, best_y = cost, dx, dy
    return best, best_x, best_y


@helper
def _turned(sighting: Array, cos: float, sin: float) -> tuple[float, float, tuple[float, float, float]]:
    """A sighting's offset from the base and its covariance, along the map's axes."""
    ray_x, ray_y = cos * sighting[2] - sin * sighting[3], sin * sighting[2] + cos * sighting[3]
    more, across = sighting[4] ** 2 - sighting[5] ** 2, sighting[5] ** 2
    spread = (across + more * ray_x * ray_x, more * ray_x * ray_y, across + more * ray_y * ray_y)
    return cos * sighting[0] - sin * sighting[1], sin * sighting[0] + cos * sighting[1], spread


@kernel
def _weigh(
    buckets: Buckets, state: Array, origin: tuple[float, float], sightings: Array, penalty: float, result: Array
) -> None:
    for i in range(len(result)):
        total = 0.0
        for sighting in sightings:
            dx, dy, spread = _turned(sighting, float(state[COS, i]), float(state[SIN, i]))
            total += _likeliest(buckets, origin[0] + state[X, i] + dx, origin[1] + state[Y, i] + dy, spread, penalty)[0]
        result[i] = -total


@kernel
def _follow(
    buckets: Buckets, poses: Array, covariances: Array, sightings: Array, chance: tuple[float, float], scores: Array
) -> None:
    penalty, density = chance
    for n in range(len(poses)):
        pose, c, quiet, busy = poses[n], covariances[n], math.log(1 - _IN_COMPANY), math.log(_IN_COMPANY)
        for sighting in sightings:
            dx, dy, noise = _turned(sighting, math.cos(pose[2]), math.sin(pose[2]))
            with_x = (c[0, 0] - dy * c[0, 2], c[1, 0] - dy * c[1, 2], c[2, 0] - dy * c[2, 2])
            with_y = (c[0, 1] + dx * c[0, 2], c[1, 1] + dx * c[1, 2], c[2, 1] + dx * c[2, 2])
            xx, yy = with_x[0] - dy * with_x[2] + noise[0], with_y[1] + dx * with_y[2] + noise[2]
            xy = with_x[1] + dx * with_x[2] + noise[1]
            determinant = xx * yy - xy * xy
            cost, error_x, error_y = penalty, 0.0, 0.0
            if determinant > 0 and xx + yy < _WIDEST_GATE**2:
                cost, error_x, error_y = _likeliest(buckets, pose[0] + dx, pose[1] + dy, (xx, xy, yy), penalty)
            if cost >= penalty:
                quiet, busy = quiet + math.log(_STRANGERS[0]), busy + math.log(_STRANGERS[1])
                continue
            likelihood = math.exp(-cost) / (math.tau * math.sqrt(determinant))
            quiet += math.log(_STRANGERS[0] + (1 - _STRANGERS[0]) * likelihood / density)
            busy += math.log(_STRANGERS[1] + (1 - _STRANGERS[1]) * likelihood / density)
            scores[n, 1] += 1 / len(sightings)
            for j in range(3):
                gain_x = (with_x[j] * yy - with_y[j] * xy) / determinant
                gain_y = (with_y[j] * xx - with_x[j] * xy) / determinant
                pose[j] += gain_x * error_x + gain_y * error_y
                for k in range(3):
                    c[j, k] -= gain_x * with_x[k] + gain_y * with_y[k]
        pose[2] = (pose[2] + math.pi) % math.tau - math.pi
        scores[n, 0], scores[n, 1] = max(quiet, busy) + math.log1p(math.exp(-abs(quiet - busy))), min(scores[n, 1], 1.0)
