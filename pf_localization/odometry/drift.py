"""How sure a step is: before the scan is matched, and after."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between, compose
from pf_localization.jit import helper, kernel
from pf_localization.odometry.alignment import Information

_JITTER = 0.02  # metres and radians by which a scan and its odometry disagree, however short the step
_DRIFT_LENGTH = 0.05  # metres or radians of motion, over which the drift has the variance of one match


class Guess:
    """Where the base should be. Variances are along the step, across it, and of its turn, here and below."""

    def __init__(self, before: Pose, step: Pose, variances: Pose) -> None:
        self.step = step
        self._variances = variances
        self.pose = compose(before, step)
        self._heading = before[2]
        self._direction = math.atan2(step[1], step[0] + 1e-9)
        along, across, turn = variances
        self._weights = 1 / (along + _JITTER**2), 1 / (across + _JITTER**2), 1 / (turn + _JITTER**2)

    def from_pose(self, before: Pose) -> Guess:
        """The same step from somewhere else."""
        return Guess(before, self.step, self._variances)

    def information(self) -> Information:
        """Along the local map's axes."""
        along, across, turn = self._weights
        angle = self._heading + self._direction
        cos, sin = math.cos(angle), math.sin(angle)
        more = along - across
        return across + more * cos * cos, more * cos * sin, across + more * sin * sin, turn

    def surprise(self, pose: Pose, expected: Pose | None = None) -> float:
        """Minus the log-likelihood of a pose, with heavy tails. `expected` takes the place of the guess."""
        x, y, yaw = expected or self.pose
        along, across, _ = between((x, y, self._heading + self._direction), pose)
        turn = math.remainder(pose[2] - yaw, math.tau)
        weights = self._weights
        return 3 * math.log1p((along**2 * weights[0] + across**2 * weights[1] + turn**2 * weights[2]) / 4)

    def drift(self, step: Pose, matched: Array, unmatched: Pose, doubt: Pose) -> tuple[Array, Array]:
        """The step's covariance and the match's information, in the frame of the base before it.

        `unmatched` are the variances where the lidar cannot tell, and `doubt` is an error that the match may have.
        """
        found = np.empty((2, 3, 3))
        lengths = max(math.hypot(step[0], step[1]) + abs(step[2]), 1e-4) / _DRIFT_LENGTH
        _fuse(matched, self._heading, self._direction, unmatched, doubt, lengths, found)
        return found[0], found[1]


@helper
def _fill_oriented(heading: float, values: Pose, matrix: Array) -> None:
    cos, sin = math.cos(heading), math.sin(heading)
    along, across, turn = values
    xx = along * cos * cos + across * sin * sin
    xy = (along - across) * cos * sin
    for k, value in enumerate((xx, xy, 0.0, xy, along * sin * sin + across * cos * cos, 0.0, 0.0, 0.0, turn)):
        matrix[k // 3, k % 3] = value


@kernel
def _fuse(m: Array, heading: float, direction: float, wheels: Pose, doubt: Pose, lengths: float, found: Array) -> None:
    """Turns the match's information `m` into the base's frame, adds that of the wheels, and inverts the sum."""
    cos, sin = math.cos(heading), math.sin(heading)
    covariance, information = found[0], found[1]
    xx = cos * cos * m[0, 0] + 2 * cos * sin * m[0, 1] + sin * sin * m[1, 1]
    xy = cos * sin * (m[1, 1] - m[0, 0]) + (cos * cos - sin * sin) * m[0, 1]
    xa, ya = cos * m[0, 2] + sin * m[1, 2], cos * m[1, 2] - sin * m[0, 2]
    _fill_oriented(direction, (1 / (wheels[0] + 1e-8), 1 / (wheels[1] + 1e-8), 1 / (wheels[2] + 1e-8)), covariance)
    for k, value in enumerate((xx, xy, xa, xy, m[0, 0] + m[1, 1] - xx, ya, xa, ya, m[2, 2])):
        information[k // 3, k % 3] = value
        covariance[k // 3, k % 3] += value / lengths
    a, b, c = covariance[0, 0], covariance[0, 1], covariance[0, 2]
    d, e, f = covariance[1, 1], covariance[1, 2], covariance[2, 2]
    xx, xy, xa = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / max(a * xx + b * xy + c * xa, 1e-300)
    for k, value in enumerate((xx, xy, xa, xy, a * f - c * c, b * c - a * e, xa, b * c - a * e, a * d - b * b)):
        covariance[k // 3, k % 3] = value * scale + doubt[k // 3] * doubt[k % 3]
