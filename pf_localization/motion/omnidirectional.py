"""The odometry model for a base that can move sideways, with the alphas of Nav2's OmniMotionModel.

As in the differential model, variance grows in proportion to the travel and the turn.
"""

from __future__ import annotations

import math

from pf_localization.filter.noise import Noise
from pf_localization.filter.particles import Particles
from pf_localization.geometry import Pose
from pf_localization.motion.differential import LEAST_ALPHA, NAV2_STEP, move_on_chord
from pf_localization.settings import Settings


class OmnidirectionalMotion:
    def __init__(self, settings: Settings) -> None:
        alphas = (settings.alpha1, settings.alpha2, settings.alpha3, settings.alpha4, settings.alpha5)
        (
            self._rotation_from_rotation,
            self._rotation_from_translation,
            self._translation_from_translation,
            self._translation_from_rotation,
            self._strafe_from_translation,
        ) = (max(alpha, LEAST_ALPHA) * NAV2_STEP for alpha in alphas)

    def variances(self, step: Pose) -> tuple[float, float, float]:
        """Along the chord, across it, and of the turn. The chord also swings by half of the turn's error."""
        travel, turn = math.hypot(step[0], step[1]), abs(step[2])
        rotation = self._rotation_from_rotation * turn + self._rotation_from_translation * travel
        turning = self._translation_from_rotation * turn
        across = self._strafe_from_translation * travel + turning + rotation * travel**2 / 12
        return self._translation_from_translation * travel + turning, across, rotation

    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        move_on_chord(particles, step, self.variances(step), noise)
