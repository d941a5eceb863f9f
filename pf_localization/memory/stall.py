"""Odometry that stands while the robot goes on: its driver hangs and will catch up, or the robot has been lifted."""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose, between, compose

_STANDING = 1e-4  # metres and radians of a step
_CREEP, _NOISE = 0.05, 0.01  # m/s and rad/s, and metres and radians of one match; less may be a robot that stands
_SETTLED = 0.4  # seconds with no motion in the scans, after which the robot stands as well


def stands(wheels: Pose) -> bool:
    return math.hypot(*wheels) < _STANDING


def moves(step: Pose, seconds: float) -> bool:
    return math.hypot(*step) > max(_CREEP * seconds, _NOISE)


class Stall:
    def __init__(self) -> None:
        self.seconds = 0.0  # for which it has lasted
        self._quiet = 0.0  # seconds for which the scans have shown no motion
        self._lag = IDENTITY  # from where the wheels put the base to where it is

    def without_backlog(self, wheels: Pose, coasting: Pose) -> Pose:
        """The wheels' step, less the motion that they are catching up on, if that suits the robot's speed better."""
        if self._lag is IDENTITY or stands(wheels):
            return wheels
        rest, self.seconds = between(self._lag, wheels), 0.0
        if math.dist(rest, coasting) > math.dist(wheels, coasting) / 2:
            return wheels
        self._lag = IDENTITY
        return rest

    def note(self, step: Pose, wheels: Pose, stalled: bool, seconds: float) -> None:
        self._quiet = 0.0 if moves(step, seconds) else self._quiet + seconds
        self.seconds = self.seconds + seconds if stalled and self._quiet < _SETTLED else 0.0
        if self.seconds or math.dist(step, wheels) > math.hypot(*step) / 2 + 2 * _NOISE:
            self._lag = between(wheels, compose(self._lag, step))
        else:
            self._lag = IDENTITY
