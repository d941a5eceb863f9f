"""The odometry model for a base that can move sideways, with the alphas of Nav2's OmniMotionModel."""

from __future__ import annotations

from pf_localization.motion.differential import DifferentialMotion, variance_rate
from pf_localization.settings import Settings


class OmnidirectionalMotion(DifferentialMotion):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._rotation_from_translation = variance_rate(settings.alpha2)  # there is one turn, not two
        self._sideways_from_translation = variance_rate(settings.alpha5)
