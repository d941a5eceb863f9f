"""Where a run began, as far as the localizer can say."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose, between, compose

_JUMP = 1.0  # metres by which an estimate leaves its odometry when it moves to another place
_FARTHEST = 3.0  # metres over which odometry alone may carry a pose back; wheels drift by a few per cent


class Start(NamedTuple):
    pose: Pose
    is_known: bool  # if not, the robot was found too late, and `pose` is the first that was trusted


class StartFinder:
    """Follows the first trusted pose back: along the estimates that led to it, and before those by odometry."""

    def __init__(self) -> None:
        self.start: Start | None = None  # None until a pose is trusted
        self._first_odometry: Pose | None = None
        self._last: Estimate | None = None
        self._metres = 0.0
        self._candidate: Pose | None = None  # the start, if the present estimate is right

    def add(self, estimate: Estimate) -> None:
        odometry = estimate.odom_from_base
        if self.start or odometry is None:
            return
        self._first_odometry = self._first_odometry or odometry
        predicted = None
        if self._last and self._last.odom_from_base:
            step = between(self._last.odom_from_base, odometry)
            self._metres += math.hypot(step[0], step[1])
            if self._last.pose:
                predicted = compose(self._last.pose, step)
        self._last = estimate
        if estimate.pose is None:
            return
        if self._metres <= _FARTHEST:
            self._candidate = compose(estimate.pose, between(odometry, self._first_odometry))
        elif predicted is None or math.hypot(*between(predicted, estimate.pose)) > _JUMP:
            self._candidate = None
        if estimate.status is Status.TRACKING:
            self.start = Start(self._candidate or estimate.pose, is_known=self._candidate is not None)
