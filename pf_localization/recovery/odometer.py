"""Odometry with its false jumps taken out."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.filter.place import Place, diagonal
from pf_localization.geometry import IDENTITY, Pose, between, compose, inverse
from pf_localization.sensors.observation import Observation

_JUMP = 0.3  # metres or radians between two readings; less is left to the filter
_TOP_SPEED, _TOP_TURN_RATE = 6.0, 12.0  # m/s and rad/s
_AT_ZERO = 0.1  # metres and radians; where a restarted driver puts the robot
_CLEARLY = 3.0  # log-evidence
_FITS = 0.65  # a pose that fits less is wrong either way, and cannot tell
_SLACK = diagonal(0.15, 0.1)


class Odometer:
    """A jump is either a restart of the driver or real motion during lost messages. The reading decides."""

    def __init__(self) -> None:
        self.steady_from_odom = IDENTITY  # the steady frame is the odometry frame until a jump is refused
        self._last: Pose | None = None  # odom_from_base
        self._jump: tuple[Pose, Pose] | None = None

    def read(self, odom_from_base: Pose) -> Pose:
        """Returns steady_from_base as it is if the robot did move that far."""
        last, self._last = self._last or odom_from_base, odom_from_base
        x, y, turn = between(last, odom_from_base)
        self._jump = (last, odom_from_base) if max(math.hypot(x, y), abs(turn)) > _JUMP else None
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
            self.steady_from_odom = compose(self.steady(self._jump[0]), inverse(self._last))
        return self.steady(self._last)

    def _is_false(
        self, before: Pose, after: Pose, observation: Observation | None, place: Place | None, at: Pose, elapsed: float
    ) -> bool:
        if observation is not None and place is not None:
            poses = np.array([compose(place.pose, between(at, self.steady(each))) for each in (before, after)])
            stayed, moved = observation.follow(poses, np.array([place.covariance + _SLACK] * 2))[2]
            lead = observation.strength * (stayed[0] - moved[0])
            if abs(lead) > _CLEARLY and (stayed if lead > 0 else moved)[1] > _FITS:
                return bool(lead > 0)
        x, y, turn = between(before, after)
        if max(math.hypot(after[0], after[1]), abs(after[2])) < _AT_ZERO:
            return True
        return math.hypot(x, y) > _TOP_SPEED * elapsed + _JUMP or abs(turn) > _TOP_TURN_RATE * elapsed + _JUMP
