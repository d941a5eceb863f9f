"""The base's velocity, as (forward, left, turn) in its own frame, for deskewing."""

from __future__ import annotations

import math
from collections import deque

from pf_localization.geometry import IDENTITY, Pose, between, compose

_SWEEPS = 1.9  # over a single sweep, an error in the velocity would come back in full, with its sign changed
_STALE = 1.0  # seconds


def velocity_of(step: Pose, seconds: float) -> Pose:
    """The constant velocity that makes this step."""
    x, y, turn = step
    per_chord = (turn / 2 / math.sin(turn / 2) if turn / 2 else 1.0) / seconds
    forward, left, _ = compose((0.0, 0.0, -turn / 2), (x * per_chord, y * per_chord, 0.0))
    return forward, left, turn / seconds


def step_of(velocity: Pose, seconds: float) -> Pose:
    forward, left, half = velocity[0], velocity[1], velocity[2] * seconds / 2
    chord = seconds * (math.sin(half) / half if half else 1.0)
    return compose((0.0, 0.0, half), (forward * chord, left * chord, half))


class RecentMotion:
    """With no odometry, the motion that the lidar last showed stands in for that during the next sweep."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=50)

    def add(self, stamp: float, odom_from_base: Pose) -> None:
        self._poses.append((stamp, odom_from_base))

    def velocity(self, stamp: float, sweep_seconds: float) -> Pose:
        if self._poses and abs(stamp - self._poses[-1][0]) < _STALE:
            newest, end = self._poses[-1]
            for then, start in reversed(self._poses):
                if _SWEEPS * max(abs(sweep_seconds), 0.01) <= newest - then < _STALE:
                    return velocity_of(between(start, end), newest - then)
        return IDENTITY
