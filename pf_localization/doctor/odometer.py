"""How far the robot went, and by how much the map had to correct its odometry on the way."""

from __future__ import annotations

import math

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import IDENTITY, Pose, between, compose

_CHORD = 0.25  # metres; the path is summed in pieces this long, so that the pose's noise does not add up
_LONGEST_STEP = 5.0  # metres; odometry that moves further between two readings was reset
_LEVER = 1.0  # metres that a radian counts as
_LEAST_TRUSTED = 2.0  # metres, to state a correction for each


class Odometer:
    """Goes by the trusted poses, and by odometry where there are none."""

    def __init__(self) -> None:
        self._last: Estimate | None = None
        self._metres = 0.0
        self._chord = IDENTITY  # the motion that is not yet summed
        self._trusted_metres = 0.0
        self._corrected = 0.0  # metres
        self._by_map = IDENTITY  # the trusted motion since the last correction was summed
        self._by_odometry = IDENTITY

    @property
    def metres(self) -> float:
        return self._metres + _length(self._chord)

    @property
    def correction(self) -> float | None:
        """Metres for each metre of trusted travel."""
        return self._corrected / self._trusted_metres if self._trusted_metres >= _LEAST_TRUSTED else None

    def add(self, estimate: Estimate) -> float:
        """Takes the estimate of each usable reading. Returns the metres since the last."""
        last, self._last = self._last, estimate
        if not (last and last.odom_from_base and estimate.odom_from_base):
            return 0.0
        step = between(last.odom_from_base, estimate.odom_from_base)
        was_reset = _length(step) >= _LONGEST_STEP
        trusted = last.status is estimate.status is Status.TRACKING and estimate.relocated is None
        moved = 0.0 if was_reset else _length(step)
        if trusted and last.pose and estimate.pose:
            by_map = between(last.pose, estimate.pose)
            if not was_reset:
                self._compare(by_map, step)
            self._advance(by_map)
        elif not was_reset:
            self._advance(step)
        return moved

    def _advance(self, step: Pose) -> None:
        self._chord = compose(self._chord, step)
        if _length(self._chord) >= _CHORD:
            self._metres += _length(self._chord)
            self._chord = IDENTITY

    def _compare(self, by_map: Pose, by_odometry: Pose) -> None:
        self._by_map = compose(self._by_map, by_map)
        self._by_odometry = compose(self._by_odometry, by_odometry)
        if _size(self._by_map) >= _CHORD:
            self._trusted_metres += _length(self._by_map)
            self._corrected += _size(between(self._by_odometry, self._by_map))
            self._by_map = IDENTITY
            self._by_odometry = IDENTITY


def _length(step: Pose) -> float:
    return math.hypot(step[0], step[1])


def _size(step: Pose) -> float:
    return math.hypot(step[0], step[1], _LEVER * step[2])
