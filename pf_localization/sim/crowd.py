"""People who walk along with the robot, and hide a part of each scan."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.readings import Scan

_RADIUS, _NEAREST, _FARTHEST = 0.2, 0.6, 2.0  # metres
_WANDER = (0.4, 0.25)  # radians and metres in a second


class Crowd:
    def __init__(self, people: int, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        self._places = self._rng.uniform((-math.pi, _NEAREST), (math.pi, _FARTHEST), (people, 2))  # bearing, distance
        self._stamp: float | None = None

    def hide(self, scan: Scan, share: float = 1.0) -> Scan:
        """Cuts the scan's rays short, in place. Only that share of the people are there."""
        seconds = abs((scan.stamp or 0.0) - self._stamp) if self._stamp is not None else 0.0
        self._stamp = scan.stamp
        self._places += self._rng.normal(0, _WANDER, self._places.shape) * math.sqrt(seconds)
        self._places[:, 1] = self._places[:, 1].clip(_NEAREST, _FARTHEST)
        bearings, distances = self._places[: round(share * len(self._places))].T[:, :, None]
        off = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)) - bearings
        ahead, half = distances * np.cos(off), _RADIUS**2 - (distances * np.sin(off)) ** 2
        hits = np.where((half > 0) & (ahead > 0), ahead - np.sqrt(np.abs(half)), np.inf)
        np.fmin(scan.ranges, hits.min(axis=0, initial=np.inf), out=scan.ranges)
        return scan
