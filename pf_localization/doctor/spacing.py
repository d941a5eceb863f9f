"""Picks readings by the motion between them, so that a long stop does not outweigh the drive."""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose, between


class Spacing:
    """`apart` is in metres or radians, whichever comes first."""

    def __init__(self, apart: float) -> None:
        self.step = IDENTITY  # between the last two poses that were taken
        self._apart = apart
        self._last: Pose | None = None

    def take(self, pose: Pose) -> bool:
        """Whether it is the first pose, or far enough from the last that was taken."""
        if self._last:
            x, y, turn = between(self._last, pose)
            if max(math.hypot(x, y), abs(turn)) < self._apart:
                return False
            self.step = (x, y, turn)
        self._last = pose
        return True
