"""One fix, held against a pose.

A fix may be false whatever covariance it claims. So its likelihood is a mixture of a true fix and a false one, and a
correction is the mean and covariance over both, as in probabilistic data association (Bar-Shalom and Tse, 1975).
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, as_matrix, compose, wrap
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place, diagonal
from pf_localization.readings import Fix
from pf_localization.sensors.fixes import kalman
from pf_localization.sensors.observation import Candidates, Corrected

FALSE_SHARE = 0.05  # of all fixes; an assumption, since no receiver says
SLACK = diagonal(0.2, 0.1)  # by which a map may be warped or misplaced against true fixes, or a pose be too sure
ASTRAY = diagonal(5.0, 1.5)  # how far off a false fix is: multipath, a wrong ambiguity, or a tag taken for another
_TIMING = diagonal(0.03, 0.01)  # what stamps and mounts that are not exact add to any fix


class FixObservation:
    def __init__(self, fix: Fix, to_then: Pose, between: Step, is_late: bool, area: float) -> None:
        """`to_then` is the base's motion from the moment of the poses that it will correct, to that of the fix.

        `between` is the step from the fix to the last reading if the fix `is_late`, and else the other way.
        """
        self.size = len(fix.pose)  # 2 with no heading, else 3
        self.measured = np.array(fix.pose)
        self.area = area  # of the map, in square metres where the robot could be
        x, y = fix.mount[:2, 3].tolist()
        self.base_from_fixed = compose(to_then, (x, y, math.atan2(fix.mount[1, 0], fix.mount[0, 0])))
        self.noise: Array = fix.covariance + self._measured_part(_TIMING)
        self.since = between if is_late else Step(IDENTITY, np.zeros((3, 3)))
        if not is_late:
            position = max(between.covariance[0, 0], between.covariance[1, 1])
            self.noise += self._measured_part(np.diag([position, position, between.covariance[2, 2]]))

    @property
    def spread(self) -> float:
        """The deviation of the position along its least certain direction, in metres."""
        return math.sqrt(np.linalg.eigvalsh(self.noise[:2, :2])[1])

    def corrected(self, predicted: Place) -> Place | None:
        """None if the fix changes nothing: it is plainly false, or the pose is surer than it."""
        return self._weigh(predicted)[0]

    def compare(self, predicted: Candidates) -> Corrected:
        places = []
        scores = []
        for pose, covariance in zip(*predicted, strict=True):
            before = Place(tuple(pose.tolist()), covariance)
            after, score = self._weigh(before)
            places.append(after or before)
            scores.append(score)
        poses, covariances = map(np.array, zip(*places, strict=True))
        return Corrected(poses, covariances, np.array(scores))

    def _weigh(self, predicted: Place) -> tuple[Place | None, float]:
        """The correction, and the fix's log-likelihood."""
        pose, covariance = predicted
        x, y, yaw = compose(pose, self.base_from_fixed)
        innovation = self.measured - (x, y, yaw)[: self.size]
        innovation[2:] = wrap(innovation[2:])
        jacobian = np.array([[1.0, 0.0, pose[1] - y], [0.0, 1.0, x - pose[0]], [0.0, 0.0, 1.0]])[: self.size]
        turn = as_matrix((0.0, 0.0, pose[2] - self.since.motion[2]))[:3, :3]
        drift = turn @ self.since.covariance @ turn.T
        then, noise = kalman.at_the_fix(covariance, drift, jacobian, self.noise)
        expected = jacobian @ then @ jacobian.T + noise
        if_true = math.log(1 - FALSE_SHARE) + _log_density(innovation, expected + self._measured_part(SLACK))
        if_false = math.log(FALSE_SHARE) + _log_density(innovation, expected + self._measured_part(ASTRAY))
        either = float(np.logaddexp(if_true, if_false))
        true = math.exp(if_true - either)
        shift, reduction = kalman.update(then, jacobian, innovation, noise)
        if true < FALSE_SHARE or not reduction.any():
            return None, either
        x, y, yaw = (pose + true * shift).tolist()
        covariance = covariance - true * reduction + true * (1 - true) * np.outer(shift, shift)
        return Place((x, y, wrap(yaw)), (covariance + covariance.T) / 2), either

    def _measured_part(self, covariance: Array) -> Array:
        return covariance[: self.size, : self.size]


def _log_density(innovation: Array, covariance: Array) -> float:
    """Of a Gaussian, up to a constant."""
    return -(kalman.squared_size(innovation, covariance) + float(np.linalg.slogdet(covariance)[1])) / 2
