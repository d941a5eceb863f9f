"""Whether the scans turn the way that the wheels do. It needs no map, and no mount that is right."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between

_BINS = 180
_SHIFTS = np.arange(-30, 31)  # bins
_SHIFTED = (np.arange(_BINS) + _SHIFTS[:, None]) % _BINS
_LEAST_TURN, _MOST_TURN = 0.15, 0.8  # radians between two scans that are compared
_FARTHEST = 0.6  # metres between them
_ALIKE = 0.15  # ranges that differ by a larger share are not of the same surface
_LEAD = 5  # votes


class MirrorVotes:
    """At each turn, finds the rotation that lays one scan on an earlier one, and compares its sign with the wheels'."""

    def __init__(self) -> None:
        self.same = self.opposite = 0
        self._last: tuple[Pose, Array] | None = None

    @property
    def mirrored(self) -> bool:
        return self.opposite >= _LEAD + 3 * self.same

    def wants(self, odom_from_base: Pose) -> bool:
        """Whether the robot has moved enough for another scan."""
        x, y, turn = between(self._last[0], odom_from_base) if self._last else (math.inf, 0.0, 0.0)
        return math.hypot(x, y) > _FARTHEST / 2 or abs(turn) >= _LEAST_TURN

    def add(self, odom_from_base: Pose, ends: Array) -> None:
        """`ends` are the scan's (n, 2) returns from the sensor, along the base's axes."""
        profile = _profile(ends)
        if self._last:
            x, y, turn = between(self._last[0], odom_from_base)
            if math.hypot(x, y) <= _FARTHEST and _LEAST_TURN <= abs(turn) <= _MOST_TURN:
                self._vote(self._last[1], profile, turn)
        self._last = odom_from_base, profile

    def _vote(self, before: Array, now: Array, turn: float) -> None:
        differences = np.abs(before[_SHIFTED] - now)
        shared = np.count_nonzero(differences >= 0, axis=1)
        costs = (np.nansum(np.minimum(differences, _ALIKE), axis=1) + 5 * _ALIKE) / (shared + 5)
        share = _SHIFTS * (math.tau / _BINS) / turn  # of the wheels' turn
        same, opposite = (costs[(sign * share > 0.4) & (sign * share < 1.8)].min() for sign in (1, -1))
        self.same += bool(same < 0.7 * opposite)
        self.opposite += bool(opposite < 0.7 * min(same, costs[np.abs(share) <= 0.4].min()))


def _profile(ends: Array) -> Array:
    """The logarithm of the range at each bearing, or NaN."""
    profile = np.full(_BINS, np.nan)
    bins = np.floor(np.arctan2(ends[:, 1], ends[:, 0]) * (_BINS / math.tau)).astype(int) % _BINS
    profile[bins] = np.log(np.hypot(*ends.T) + 1e-3)
    return profile
