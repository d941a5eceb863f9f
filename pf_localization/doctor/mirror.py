"""Whether the scans turn the way that the wheels do. It needs no map, and no mount that is right."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose, between

_BINS = 180  # bearings in a full turn
_SHIFTS = np.arange(-30, 31)  # bins
_SHIFTED = (np.arange(_BINS) + _SHIFTS[:, None]) % _BINS
_LEAST_TURN = 0.15  # radians between two scans that are compared
_MOST_TURN = 0.8  # radians
_FARTHEST = 0.6  # metres between them
_ALIKE = 0.15  # ranges that differ by a larger share are not of the same surface
_PRIOR_BINS = 5  # that count as unlike, so that a shift with little overlap cannot win
_LEAST_SHARE = 0.4  # of the wheels' turn, by which the scans may turn
_MOST_SHARE = 1.8
_CLEARLY = 0.7  # the ratio of two costs that decides a vote
_LEAD = 5  # votes
_MAJORITY = 3  # votes for a mirror that outweigh one against


class _View(NamedTuple):
    odom_from_base: Pose
    profile: Array


class MirrorVotes:
    """At each turn, finds the rotation that lays one scan on an earlier one, and compares its sign with the wheels'."""

    def __init__(self) -> None:
        self.same = 0
        self.opposite = 0
        self._last: _View | None = None

    @property
    def mirrored(self) -> bool:
        return self.opposite >= _LEAD + _MAJORITY * self.same

    def wants(self, odom_from_base: Pose) -> bool:
        """Whether the robot has moved enough for another scan."""
        if self._last is None:
            return True
        x, y, turn = between(self._last.odom_from_base, odom_from_base)
        return math.hypot(x, y) > _FARTHEST / 2 or abs(turn) >= _LEAST_TURN

    def add(self, odom_from_base: Pose, ends: Array) -> None:
        """`ends` are the scan's (n, 2) returns from the sensor, along the base's axes."""
        profile = _profile(ends)
        if self._last:
            x, y, turn = between(self._last.odom_from_base, odom_from_base)
            if math.hypot(x, y) <= _FARTHEST and _LEAST_TURN <= abs(turn) <= _MOST_TURN:
                self._vote(self._last.profile, profile, turn)
        self._last = _View(odom_from_base, profile)

    def _vote(self, before: Array, now: Array, turn: float) -> None:
        differences = np.abs(before[_SHIFTED] - now)
        overlaps = np.count_nonzero(differences >= 0, axis=1)
        totals = np.nansum(np.minimum(differences, _ALIKE), axis=1)
        costs = (totals + _PRIOR_BINS * _ALIKE) / (overlaps + _PRIOR_BINS)

        shares = _SHIFTS * (math.tau / _BINS) / turn
        same = costs[(shares > _LEAST_SHARE) & (shares < _MOST_SHARE)].min()
        opposite = costs[(-shares > _LEAST_SHARE) & (-shares < _MOST_SHARE)].min()
        unturned = costs[np.abs(shares) <= _LEAST_SHARE].min()
        if same < _CLEARLY * opposite:
            self.same += 1
        if opposite < _CLEARLY * min(same, unturned):
            self.opposite += 1


def _profile(ends: Array) -> Array:
    """The logarithm of the range at each bearing, or NaN."""
    profile = np.full(_BINS, np.nan)
    bins = np.floor(np.arctan2(ends[:, 1], ends[:, 0]) * (_BINS / math.tau)).astype(int) % _BINS
    profile[bins] = np.log(np.hypot(*ends.T) + 1e-3)
    return profile
