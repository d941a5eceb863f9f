"""The pose that a chain of fixes and the odometry between them give, with no map and no pose to start from.

It is a Kalman filter on x, y and the cosine and sine of the heading. Motion and fixes are both linear in those four,
so the heading may be wholly unknown at first. It emerges from fixes of position alone, once the robot has moved.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, compose
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.sensors.fixes import kalman
from pf_localization.sensors.fixes.observation import SLACK, FixObservation

GATE = 16.0  # squared deviations beyond which two poses disagree; chance passes it once in 1,000 in three dimensions
_USUAL = 6.0  # squared deviations that 95% of positions stay within
_ANY_HEADING = math.pi**2 / 3  # rad²; the variance of a heading that is not known
_LINEAR = 0.5**2  # rad²; beyond this variance, a heading has no linear bearing on the position
_ANYWHERE = 1e6  # times the variance that the first fix leaves
_SLACK = np.diag(SLACK.diagonal()[[0, 1, 2, 2]])


class Chain:
    def __init__(self, first: FixObservation) -> None:
        anywhere = _ANYWHERE * (first.spread + math.hypot(*first.base_from_fixed[:2])) ** 2
        self._state = np.array([*first.measured[:2], 0.0, 0.0])
        self._covariance = np.diag([anywhere, anywhere, 0.5, 0.5])  # a cosine's variance over all headings
        self._covariance += _drift(first.since)
        self.correct(first)

    def predict(self, step: Step) -> None:
        transition = _transition(step.motion)
        self._state = transition @ self._state
        self._covariance = transition @ self._covariance @ transition.T + _drift(step)

    def agrees_with(self, fix: FixObservation) -> bool:
        jacobian, innovation, noise = self._measure(fix)
        then, noise = kalman.at_the_fix(self._covariance, _drift(fix.since), jacobian, noise)
        expected = jacobian @ then @ jacobian.T + noise + _SLACK[: len(noise), : len(noise)]
        return kalman.squared_size(innovation, expected) < GATE

    def correct(self, fix: FixObservation) -> None:
        """A fix that is further off than usual is put down to the odometry, as when the robot is pushed."""
        jacobian, innovation, noise = self._measure(fix)
        then, noise = kalman.at_the_fix(self._covariance, _drift(fix.since), jacobian, noise)
        expected = jacobian @ then @ jacobian.T + noise
        surprise = kalman.squared_size(innovation[:2], expected[:2, :2])
        slip = np.zeros((4, 4))
        if surprise > _USUAL:
            slip[:2, :2] = (1 - _USUAL / surprise) * np.outer(innovation[:2], innovation[:2])
        shift, reduction = kalman.update(then + slip, jacobian, innovation, noise)
        self._state = self._state + shift
        self._covariance = self._covariance + slip - (reduction + reduction.T) / 2

    def place(self) -> Place:
        x, y, cos, sin = self._state.tolist()
        squared = cos * cos + sin * sin + 1e-12
        jacobian = np.array([[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, -sin / squared, cos / squared]])
        covariance = jacobian @ self._covariance @ jacobian.T
        if not 0 < covariance[2, 2] < _LINEAR:
            heading = min(covariance[2, 2] or math.inf, _ANY_HEADING)
            covariance[2] = covariance[:, 2] = (0.0, 0.0, heading)
        return Place((x, y, math.atan2(sin, cos)), covariance)

    def _measure(self, fix: FixObservation) -> tuple[Array, Array, Array]:
        """The Jacobian, the innovation and the noise. A heading is measured as its cosine and sine."""
        jacobian = _transition(fix.base_from_fixed)
        if fix.size == 2:
            return jacobian[:2], fix.measured - jacobian[:2] @ self._state, fix.noise
        x, y, yaw = fix.measured
        noise = np.eye(4) * fix.noise[2, 2]
        noise[:2, :2] = fix.noise[:2, :2]
        return jacobian, (x, y, math.cos(yaw), math.sin(yaw)) - jacobian @ self._state, noise


def _drift(step: Step) -> Array:
    """What a step adds to the covariance. With the heading unknown, it must be the same in all directions."""
    x, y, turn = step.motion
    heading = step.covariance.item(2, 2)
    swing = heading * (x * x + y * y) / 4  # the chord swings by half of the turn's error
    position = max(step.covariance.item(0, 0), step.covariance.item(1, 1), swing)
    drift = np.diag([position, position, heading, heading])
    chord = compose((0.0, 0.0, -turn), step.motion)  # in the frame of the base after it
    drift[:2, 2:] = heading / 2 * _transition(chord)[:2, 2:]
    drift[2:, :2] = drift[:2, 2:].T
    return drift


def _transition(motion: Pose) -> Array:
    x, y, turn = motion
    cos, sin = math.cos(turn), math.sin(turn)
    return np.array([[1.0, 0.0, x, -y], [0.0, 1.0, y, x], [0.0, 0.0, cos, -sin], [0.0, 0.0, sin, cos]])
