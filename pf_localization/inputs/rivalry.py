"""Tells from one transform's samples that two publishers take turns at it."""

from __future__ import annotations

import math
from collections import deque

from pf_localization.geometry import Pose, wrap

_LEAP = 0.04  # metres or radians; smaller steps may be noise, and do little harm
_REVERSALS, _WINDOW = 6, 4.0  # no robot leaps back that often in that many seconds


class Zigzag:
    """Takes the samples in their order of arrival."""

    def __init__(self) -> None:
        self._pose: Pose | None = None
        self._leap = (0.0, 0.0, 0.0)
        self._reversals: deque[float] = deque(maxlen=_REVERSALS)  # their stamps
        self._stamp = 0.0

    def add(self, stamp: float, pose: Pose) -> None:
        last, self._pose, self._stamp = self._pose or pose, pose, stamp
        step = pose[0] - last[0], pose[1] - last[1], wrap(pose[2] - last[2])
        if (size := math.hypot(*step)) < _LEAP:
            return
        along = sum(a * b for a, b in zip(step, self._leap, strict=True))
        if along < -0.7 * size * math.hypot(*self._leap):
            self._reversals.append(stamp)
        self._leap = step

    @property
    def found(self) -> bool:
        return len(self._reversals) == _REVERSALS and abs(self._stamp - self._reversals[0]) <= _WINDOW
