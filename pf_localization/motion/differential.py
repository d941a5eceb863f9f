"""The odometry model for a differential drive: turn, drive, turn.

Variance grows in proportion to the travel and the turn, so the noise per metre is the same however often the filter
updates. The noise is drawn on the chord of the step, not on its two turns: those are large and meaningless when the
robot reverses or shuffles on the spot.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import kernel
from pf_localization.motion.step import SCALE_ERROR, Step
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import Settings

NAV2_STEP = 0.25  # metres and radians: over such a step, an alpha gives the variance that it gives in Nav2
LEAST_ALPHA = 0.004  # no odometry is perfect, and a cloud with no noise cannot follow it
_SLIP = 0.25  # sideways variance as a share of that along the path
_F = np.float32


class DifferentialMotion:
    def __init__(self, settings: Settings) -> None:
        self._rotation_from_rotation = variance_rate(settings.alpha1)
        self._rotation_from_translation = 2 * variance_rate(settings.alpha2)  # Nav2 adds it to each of the two turns
        self._translation_from_translation = variance_rate(settings.alpha3)
        self._translation_from_rotation = variance_rate(settings.alpha4)
        self._sideways_from_translation = _SLIP * self._translation_from_translation
        self.scale = (1.0, 1.0)  # of the variances of translation and of rotation; see Calibration
        self.gain = 1.0  # the metres that the robot moves for each that its wheels count
        self.scale_error = SCALE_ERROR  # the deviation of that

    def variances(self, step: Pose) -> tuple[float, float, float]:
        """Along the chord, across it, and of the turn. The chord also swings by half of the turn's error."""
        travel, turn = math.hypot(step[0], step[1]), abs(step[2])
        rotation = self.scale[1] * (self._rotation_from_rotation * turn + self._rotation_from_translation * travel)
        along = self._translation_from_translation * travel + self._translation_from_rotation * turn
        across = self._sideways_from_translation * travel + self._translation_from_rotation * turn
        wander = rotation * travel**2 / 12  # what a heading that drifts all along the step adds to that swing
        return self.scale[0] * along, self.scale[0] * across + wander, rotation

    def corrected(self, counted: Pose) -> Pose:
        """The wheels' step, less their scale error as far as that is known."""
        return counted if self.gain == 1 else (self.gain * counted[0], self.gain * counted[1], counted[2])

    def step(self, motion: Pose) -> Step:
        return Step(motion, self.covariance(motion), self.scale_error, by_wheels=True)

    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        count = len(particles)
        steps = np.empty((3, count), np.float32)
        _sample(step, self.variances(step), noise.normals(count), noise.normals(count), noise.normals(count), steps)
        particles.move(steps)

    def covariance(self, step: Pose) -> Array:
        """The same model as a Gaussian: the step's 3x3 in the frame of the base before it."""
        along, across, rotation = self.variances(step)
        direction = math.atan2(step[1], step[0])
        cos, sin, x, y = math.cos(direction), math.sin(direction), -step[1] / 2, step[0] / 2
        xx, yy = along * cos**2 + across * sin**2 + rotation * x**2, along * sin**2 + across * cos**2 + rotation * y**2
        xy = (along - across) * cos * sin + rotation * x * y
        return np.array([[xx, xy, rotation * x], [xy, yy, rotation * y], [rotation * x, rotation * y, rotation]])


def variance_rate(alpha: float) -> float:
    """Per metre or radian."""
    return max(alpha, LEAST_ALPHA) * NAV2_STEP


@kernel
def _sample(step: Pose, variances: Pose, first: Array, second: Array, third: Array, steps: Array) -> None:
    direction = math.atan2(step[1], step[0])
    cos, sin, travel = _F(math.cos(direction)), _F(math.sin(direction)), _F(math.hypot(step[0], step[1]))
    along, across, rotation = _F(math.sqrt(variances[0])), _F(math.sqrt(variances[1])), _F(math.sqrt(variances[2]))
    forward, left, turn = steps[0], steps[1], steps[2]
    for i in range(len(forward)):
        error = rotation * third[i]
        tangent = error * _F(0.25)  # of half the swing; the rational form of a rotation needs no trigonometry
        chord = (travel + along * first[i]) / (_F(1) + tangent * tangent)
        ahead, aside = chord * (_F(1) - tangent * tangent), chord * _F(2) * tangent + across * second[i]
        forward[i], left[i], turn[i] = cos * ahead - sin * aside, sin * ahead + cos * aside, _F(step[2]) + error
