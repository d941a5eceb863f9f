"""What the textbook odometry models share: a step as a turn, a straight drive and a turn, each with its own noise."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from pf_localization.geometry import Pose, wrap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import Settings

_ON_THE_SPOT = 0.01  # metres; the direction of a shorter step is encoder noise, not a turn that the robot made


class TurnDriveTurn(ABC):
    def __init__(self, settings: Settings) -> None:
        self._rotation_from_rotation, self._rotation_from_translation = settings.alpha1, settings.alpha2
        self._translation_from_translation, self._translation_from_rotation = settings.alpha3, settings.alpha4

    @abstractmethod
    def deviations(self, first: float, travel: float, second: float) -> tuple[float, float, float]:
        """Of the first turn, the drive and the second turn, from their sizes, which are not negative."""

    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        x, y, turn = step
        sign = -1.0 if x < 0 else 1.0  # a robot that reverses does not turn round twice
        first, drive = math.atan2(sign * y, abs(x)), sign * math.hypot(x, y)
        made = first if abs(drive) >= _ON_THE_SPOT else 0.0
        deviations = self.deviations(abs(made), abs(drive), abs(wrap(turn - made)))
        first_error, drive_error, second_error = (sigma * noise.normals(len(particles)) for sigma in deviations)
        direction, length = first + first_error, drive + drive_error
        steps = [length * np.cos(direction), length * np.sin(direction), turn + first_error + second_error]
        particles.move(np.array(steps, np.float32))
