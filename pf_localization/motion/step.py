"""A motion with its uncertainty, whether the wheels or the lidar measured it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import kernel
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.particles.place import Place

SCALE_ERROR = 0.01  # of wheels, lidar or map, until it has been measured
_F = np.float32


class Step(NamedTuple):
    motion: Pose  # in the frame of the base before it
    covariance: Array  # 3x3, in that frame
    scale_error: float = SCALE_ERROR  # it does not average out, so it adds to the deviation, not to the variance
    by_wheels: bool = False  # whether the motion model may sample it in place of this Gaussian

    def carry(self, poses: Array, covariances: Array) -> None:
        """Moves (n, 3) poses and widens their (n, 3, 3) covariances in place."""
        _carry_each(poses, covariances, self.motion, self.covariance, self.scale_error)

    def carried(self, place: Place) -> Place:
        covariance = place.covariance.copy()
        return Place(_carry(place.pose, covariance, self.motion, self.covariance, self.scale_error), covariance)

    def move(self, particles: Particles, noise: Noise) -> None:
        count = len(particles)
        steps = np.empty((3, count), np.float32)
        _sample(self.motion, self.covariance, noise.normals(3 * count), steps)
        particles.move(steps)


@kernel
def _sample(motion: Pose, c: Array, normals: Array, steps: Array) -> None:
    """By the covariance's Cholesky factor."""
    xx = math.sqrt(max(c[0, 0], 1e-12))
    yx, ax = c[1, 0] / xx, c[2, 0] / xx
    yy = math.sqrt(max(c[1, 1] - yx * yx, 1e-12))
    ay = (c[2, 1] - ax * yx) / yy
    aa = math.sqrt(max(c[2, 2] - ax * ax - ay * ay, 0.0))
    forward, left, turn = steps[0], steps[1], steps[2]
    first, second, third = normals, normals[len(forward) :], normals[2 * len(forward) :]
    for i in range(len(forward)):
        forward[i] = _F(motion[0]) + _F(xx) * first[i]
        left[i] = _F(motion[1]) + _F(yx) * first[i] + _F(yy) * second[i]
        turn[i] = _F(motion[2]) + _F(ax) * first[i] + _F(ay) * second[i] + _F(aa) * third[i]


@kernel
def _carry(pose: Pose, c: Array, motion: Pose, q: Array, scale_error: float) -> Pose:
    """Returns the moved pose, and widens its covariance `c` by the step's, `q`."""
    travel, cos, sin = math.hypot(motion[0], motion[1]) + 1e-12, math.cos(pose[2]), math.sin(pose[2])
    dx, dy = cos * motion[0] - sin * motion[1], sin * motion[0] + cos * motion[1]
    lever, ahead, with_yaw = (-dy, dx, 0.0), (dx / travel, dy / travel, 0.0), (c[0, 2], c[1, 2], c[2, 2])
    along = ahead[0] ** 2 * c[0, 0] + 2 * ahead[0] * ahead[1] * c[0, 1] + ahead[1] ** 2 * c[1, 1]
    stretch = scale_error * travel * (2 * math.sqrt(max(along, 0.0)) + scale_error * travel)
    turned = ((cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0))
    for j in range(3):
        for k in range(3):
            c[j, k] += lever[j] * with_yaw[k] + with_yaw[j] * lever[k] + lever[j] * lever[k] * with_yaw[2]
            c[j, k] += stretch * ahead[j] * ahead[k]
            for m in range(9):
                c[j, k] += turned[j][m // 3] * q[m // 3, m % 3] * turned[k][m % 3]
    return pose[0] + dx, pose[1] + dy, (pose[2] + motion[2] + math.pi) % math.tau - math.pi


@kernel
def _carry_each(poses: Array, covariances: Array, motion: Pose, q: Array, scale_error: float) -> None:
    for i in range(len(poses)):
        pose = poses[i]
        pose[0], pose[1], pose[2] = _carry((pose[0], pose[1], pose[2]), covariances[i], motion, q, scale_error)
