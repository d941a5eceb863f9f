"""Odometry with its false jumps taken out."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, between, compose, inverse
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import Observation

_JUMP, _STRIDES = 0.3, 2.5  # metres or radians between two readings, and times the step before; less is no jump
_EASY_PACE = 1.0  # m/s and rad/s
_TOP_SPEED, _TOP_TURN_RATE = 6.0, 12.0  # the same
_AT_ZERO = 0.1  # metres and radians; where a restarted driver puts the robot
_CLEARLY, _PLAINLY = 3.0, 12.0  # log-evidence that decides a jump, and that refuses one at an easy pace
_FITS = 0.65  # a pose that fits less is wrong either way, and cannot tell
_SLACK = diagonal(0.15, 0.1)


class Odometer:
    """A jump is either a restart of the driver or real motion during lost messages. The reading decides."""

    def __init__(self) -> None:
        self.steady_from_odom = IDENTITY  # the steady frame is the odometry frame until a jump is refused
        self._last: Pose | None = None  # odom_from_base
        self._jump: tuple[Pose, Pose] | None = None
        self._stride = 0.0  # the last step that was believed; where readings are rare, every step is long

    def read(self, odom_from_base: Pose) -> Pose:
        """Returns steady_from_base as it is if the robot did move that far."""
        last, self._last = self._last or odom_from_base, odom_from_base
        step = _size(between(last, odom_from_base))
        unusual = step > _STRIDES * self._stride or _size(odom_from_base) < _AT_ZERO
        self._jump, self._stride = (last, odom_from_base) if step > _JUMP and unusual else None, step
        return self.steady(odom_from_base)

    @property
    def jumped(self) -> bool:
        return self._jump is not None

    def steady(self, odom_from_base: Pose) -> Pose:
        return compose(self.steady_from_odom, odom_from_base)

    def settle(self, observation: Observation | None, place: Place | None, at: Pose, elapsed: float) -> Pose:
        """Returns steady_from_base for the last read. `place` was the trusted estimate at the steady pose `at`."""
        assert self._last is not None
        if self._jump and self._is_false(*self._jump, observation, place, at, elapsed):
            self.steady_from_odom, self._stride = compose(self.steady(self._jump[0]), inverse(self._last)), 0.0
        return self.steady(self._last)

    def _is_false(
        self, before: Pose, after: Pose, observation: Observation | None, place: Place | None, at: Pose, elapsed: float
    ) -> bool:
        step, at_zero = between(before, after), _size(after) < _AT_ZERO
        if observation is not None and place is not None:
            poses = np.array([compose(place.pose, between(at, self.steady(each))) for each in (before, after)])
            stayed, moved = observation.follow(poses, np.array([place.covariance + _SLACK] * 2))[2]
            lead = observation.strength * (stayed[0] - moved[0])
            easy = _size(step) < _EASY_PACE * elapsed and not at_zero
            if not -_CLEARLY <= lead <= (_PLAINLY if easy else _CLEARLY) and (stayed if lead > 0 else moved)[1] > _FITS:
                return bool(lead > 0)
        too_fast = (
            math.hypot(*step[:2]) > _TOP_SPEED * elapsed + _JUMP or abs(step[2]) > _TOP_TURN_RATE * elapsed + _JUMP
        )
        return at_zero or too_fast


def _size(pose: Pose) -> float:
    return max(math.hypot(pose[0], pose[1]), abs(pose[2]))
