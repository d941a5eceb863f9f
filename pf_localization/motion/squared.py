"""The odometry model whose variances grow with the squares of the motion (Thrun, Burgard and Fox, 2005)."""

from __future__ import annotations

import math

from pf_localization.motion.turn_drive_turn import TurnDriveTurn


class SquaredMotion(TurnDriveTurn):
    def deviations(self, first: float, travel: float, second: float) -> tuple[float, float, float]:
        veering = self._rotation_from_translation * travel**2
        turning = self._translation_from_rotation * (first**2 + second**2)
        return (
            math.sqrt(self._rotation_from_rotation * first**2 + veering),
            math.sqrt(self._translation_from_translation * travel**2 + turning),
            math.sqrt(self._rotation_from_rotation * second**2 + veering),
        )
