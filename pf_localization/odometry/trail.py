"""Where lidar odometry had the robot in the last moments, for a fix that comes late to a robot with no wheels."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from pf_localization.errors import InputError
from pf_localization.geometry import Pose, between, compose
from pf_localization.odometry.registration import scaled

_KEPT = 200  # readings; 5 s of the fastest lidars
_FURTHEST = 0.5  # seconds beyond either end, for which the nearest velocity holds
_SHORTEST = 0.02  # seconds between two poses; two lidars may fire at once


class Trail:
    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_KEPT)

    def add(self, stamp: float, pose: Pose) -> None:
        since = stamp - self._poses[-1][0] if self._poses else math.inf
        if since < -_FURTHEST:  # the clock has restarted
            self._poses.clear()
        if not -_FURTHEST <= since < _SHORTEST:
            self._poses.append((stamp, pose))

    def at(self, stamp: float) -> Pose | None:
        """None until there are two poses. InputError for a stamp that is far from theirs."""
        poses = self._poses
        if len(poses) < 2:
            return None
        if (gap := max(poses[0][0] - stamp, stamp - poses[-1][0])) > _FURTHEST:
            raise InputError(f"the fix's stamp is {gap:.2f} s from those of the scans, which alone give the motion")
        around = next((pair for pair in pairwise(poses) if stamp <= pair[1][0]), (poses[-2], poses[-1]))
        (start, first), (end, second) = around
        return compose(first, scaled(between(first, second), (stamp - start) / (end - start)))
