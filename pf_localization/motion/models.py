"""The motion models that a parameter can choose."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from pf_localization.geometry import Pose
from pf_localization.motion.absolute import AbsoluteMotion
from pf_localization.motion.additive import AdditiveMotion
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.omnidirectional import OmnidirectionalMotion
from pf_localization.motion.squared import SquaredMotion
from pf_localization.motion.velocity import VelocityMotion
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import Settings


class MotionModel(Protocol):
    def move(self, particles: Particles, step: Pose, noise: Noise) -> None:
        """Moves every particle by a noisy copy of `step`, which is in the base's frame and is not zero."""


MOTION_MODELS: dict[str, Callable[[Settings], MotionModel]] = {
    "differential": DifferentialMotion,
    "omnidirectional": OmnidirectionalMotion,
    "squared": SquaredMotion,
    "absolute": AbsoluteMotion,
    "additive": AdditiveMotion,
    "velocity": VelocityMotion,
}
