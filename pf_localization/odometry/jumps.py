"""The wheels' odometry with its false jumps taken out."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, between, compose, inverse
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import Candidates, Observation

_JUMP = 0.3  # metres or radians between two readings; less is no jump
_STRIDES = 2.5  # nor is less than this many times the step before
_EASY_PACE = 1.0  # m/s and rad/s, at which any robot may have driven while messages were lost
_TOP_SPEED = 6.0  # m/s
_TOP_TURN_RATE = 12.0  # rad/s
_AT_ZERO = 0.1  # metres and radians; where a restarted driver puts the robot
_CLEARLY = 3.0  # the lead in evidence that decides a jump
_FITS = 0.65  # a pose that fits less is wrong either way, and cannot tell
_SLACK = diagonal(0.15, 0.1)


class JumpFilter:
    """A jump is either a restart of the driver or real motion during lost messages. The reading decides."""

    def __init__(self) -> None:
        self.steady_from_odom = IDENTITY  # the steady frame is the odometry frame until a jump is refused
        self._last: Pose | None = None  # odom_from_base
        self._stride = 0.0  # the last step that was believed; where readings are rare, every step is long

    def steady(self, odom_from_base: Pose) -> Pose:
        return compose(self.steady_from_odom, odom_from_base)

    def step(
        self, odom_from_base: Pose, seconds: float, observation: Observation | None, trusted: Callable[[], Place | None]
    ) -> Pose:
        """The motion since the last reading, or none for a false jump. `trusted` gives the pose at that reading."""
        last = self._last or odom_from_base
        self._last = odom_from_base
        step = between(last, odom_from_base)
        at_zero = _size(odom_from_base) < _AT_ZERO
        usual = max(_STRIDES * self._stride, _EASY_PACE * seconds)
        self._stride = _size(step)
        if self._stride <= _JUMP or (self._stride <= usual and not at_zero):
            return step
        is_false = _refuted_by_the_map(step, observation, trusted())
        if is_false is None:
            is_false = at_zero or _is_too_fast(step, seconds)
        if not is_false:
            return step
        self.steady_from_odom = compose(self.steady(last), inverse(odom_from_base))
        self._stride = 0.0
        return IDENTITY


def _refuted_by_the_map(step: Pose, observation: Observation | None, place: Place | None) -> bool | None:
    """Whether the reading fits the place before the step, and not the one after it. None if it cannot tell."""
    if observation is None or place is None:
        return None
    poses = np.array([place.pose, compose(place.pose, step)])
    poses, _, (stayed, moved) = observation.follow(Candidates(poses, np.array([place.covariance + _SLACK] * 2)))
    better = poses[0] if stayed > moved else poses[1]
    if abs(stayed - moved) <= _CLEARLY or observation.fit(tuple(better.tolist())) <= _FITS:
        return None
    return bool(stayed > moved)


def _is_too_fast(step: Pose, seconds: float) -> bool:
    x, y, turn = step
    return math.hypot(x, y) > _TOP_SPEED * seconds + _JUMP or abs(turn) > _TOP_TURN_RATE * seconds + _JUMP


def _size(pose: Pose) -> float:
    return max(math.hypot(pose[0], pose[1]), abs(pose[2]))
