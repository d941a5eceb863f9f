"""The wheels' odometry with its false jumps taken out."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, between, compose, inverse
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import Candidates, Observation

_JUMP, _STRIDES = 0.3, 2.5  # metres or radians between two readings, and times the step before; less is no jump
_EASY_PACE = 1.0  # m/s and rad/s
_TOP_SPEED, _TOP_TURN_RATE = 6.0, 12.0  # the same
_AT_ZERO = 0.1  # metres and radians; where a restarted driver puts the robot
_CLEARLY, _PLAINLY = 3.0, 12.0  # evidence that decides a jump, and that refuses one at an easy pace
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
        last, self._last = self._last or odom_from_base, odom_from_base
        step, at_zero = between(last, odom_from_base), _size(odom_from_base) < _AT_ZERO
        usual, self._stride = _STRIDES * self._stride, _size(step)
        if self._stride <= _JUMP or (self._stride <= usual and not at_zero):
            return step
        if not _is_false(step, at_zero, seconds, observation, trusted()):
            return step
        self.steady_from_odom, self._stride = compose(self.steady(last), inverse(odom_from_base)), 0.0
        return IDENTITY


def _is_false(step: Pose, at_zero: bool, seconds: float, observation: Observation | None, place: Place | None) -> bool:
    if observation is not None and place is not None:
        poses = np.array([place.pose, compose(place.pose, step)])
        poses, _, (stayed, moved) = observation.follow(Candidates(poses, np.array([place.covariance + _SLACK] * 2)))
        lead, easy = stayed - moved, _size(step) < _EASY_PACE * seconds and not at_zero
        decided = not -_CLEARLY <= lead <= (_PLAINLY if easy else _CLEARLY)
        if decided and observation.fit(tuple(poses[int(lead < 0)].tolist())) > _FITS:
            return bool(lead > 0)
    too_fast = math.hypot(*step[:2]) > _TOP_SPEED * seconds + _JUMP or abs(step[2]) > _TOP_TURN_RATE * seconds + _JUMP
    return at_zero or too_fast


def _size(pose: Pose) -> float:
    return max(math.hypot(pose[0], pose[1]), abs(pose[2]))
