"""The distinct things that a landmark sensor saw in the last moments, carried along by odometry.

A camera sees few landmarks at once, and the same false one in message after message. Search and health need several
different ones.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, transform_points

_MOST = 10
MEMORY = 2.0  # metres or radians of motion
_GLIMPSE = 0.1  # the same, for a thing that was seen only once
_SEVERAL = 3  # sightings
_LEAST_AGEING = 0.03  # per message, or a robot that was carried off and stands would never forget
_SAME, _SAME_PER_METRE = 0.3, 0.08  # how far two sightings of one thing may lie apart
_DRIFT, _DRIFT_PER_METRE = 0.05, 0.05  # deviation per unit of age


class Constellation:
    def __init__(self) -> None:
        self.sightings: Array = np.empty((0, 6))  # the newest first, in the rows of LandmarkIndex
        self.moved = 0.0  # metres and radians between the last two messages
        self._ages: Array = np.empty(0)
        self._repeated: Array = np.empty(0, bool)
        self._at = IDENTITY

    def surest_first(self) -> Array:
        """A false sighting that is matched first can lead all the others astray."""
        return np.asarray(self.sightings[np.argsort(~self._repeated, kind="stable")])

    def add(self, sightings: Array, odometry: Pose) -> None:
        step, self._at = between(odometry, self._at), odometry
        self.moved = math.hypot(step[0], step[1]) + abs(step[2])
        new, old, ageing = sightings[:_MOST], self.sightings.copy(), max(self.moved, _LEAST_AGEING)
        old[:, :2], old[:, 2:4] = transform_points(step, old), transform_points((0.0, 0.0, step[2]), old[:, 2:])
        ranges = np.hypot(old[:, 0], old[:, 1])
        old[:, 4:] += self.moved * (_DRIFT + _DRIFT_PER_METRE * ranges[:, None])
        gaps = np.hypot(old[:, :1] - new[:, 0], old[:, 1:2] - new[:, 1])
        same = gaps < _SAME + _SAME_PER_METRE * ranges[:, None]
        unseen, again, ages = ~same.any(axis=1), same.any(axis=0), self._ages + ageing
        kept = unseen & (ages < np.where(self._repeated, MEMORY, _GLIMPSE))
        if min(len(new), int((self._ages == 0).sum())) >= _SEVERAL and not again.any():  # it may have been carried
            kept[:] = False
        self.sightings = np.concatenate([new, old[kept]])[:_MOST]
        self._ages = np.concatenate([np.zeros(len(new)), ages[kept]])[:_MOST]
        self._repeated = np.concatenate([again, self._repeated[kept]])[:_MOST]
