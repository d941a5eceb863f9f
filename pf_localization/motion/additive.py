"""Noise on x, y and the heading in the map frame: one part in proportion to the motion, and one part constant."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.particles.cloud import COS, SIN, Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import Settings


class AdditiveMotion:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        settings, (forward, left, turn) = self._settings, step
        cos, sin = particles.state[COS], particles.state[SIN]

        def noisy(change: Array | float, constant: float) -> Array:
            deviation = np.hypot(settings.proportional_noise * change, constant)
            return np.asarray(change + deviation * noise.normals(len(particles)))

        dx = noisy(cos * forward - sin * left, settings.additive_noise_xy)
        dy = noisy(sin * forward + cos * left, settings.additive_noise_xy)
        steps = [cos * dx + sin * dy, cos * dy - sin * dx, noisy(turn, settings.additive_noise_yaw)]
        particles.move(np.array(steps, np.float32))
