"""The odometry model whose deviations grow with the absolute motion."""

from __future__ import annotations

from pf_localization.motion.turn_drive_turn import TurnDriveTurn


class AbsoluteMotion(TurnDriveTurn):
    def deviations(self, first: float, travel: float, second: float) -> tuple[float, float, float]:
        veering = self._rotation_from_translation * travel
        return (
            self._rotation_from_rotation * first + veering,
            self._translation_from_translation * travel + self._translation_from_rotation * (first + second),
            self._rotation_from_rotation * second + veering,
        )
