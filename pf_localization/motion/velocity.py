"""The velocity model: uniform noise on the travel and on the turn, as wide as a share of each."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Pose
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import Settings


class VelocityMotion:
    def __init__(self, settings: Settings) -> None:
        self._linear, self._angular = settings.velocity_noise_linear, settings.velocity_noise_angular

    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        """A step may span many twists, which bend it, so its sideways part is kept and scales with the travel."""
        linear, angular = noise.rng.random((2, len(particles)), np.float32) - 0.5
        travel, turn = 1 + self._linear * linear, 1 + self._angular * angular
        particles.move(np.array([step[0] * travel, step[1] * travel, step[2] * turn], np.float32))
