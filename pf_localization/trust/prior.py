"""Where the robot is likely to be before any evidence: anywhere on the map, or near a pose that is not sure."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.particles.place import Place, diagonal, squared_distances
from pf_localization.sensors.observation import PLACE_VOLUME

_TAILS = 5.0  # degrees of freedom of a hint's Student distribution: wheels can be worse than they are taken for
_ONE_PLACE = diagonal(0.2, 0.1)  # the Gaussian with about the volume of one place


class Hint(NamedTuple):
    place: Place
    odds: float  # log, that the robot is within this place's spread

    def odds_at(self, poses: Array) -> Array:
        """Of the single place at each pose."""
        wide = Place(self.place.pose, self.place.covariance + _ONE_PLACE)
        volume = math.tau**1.5 * math.sqrt(max(np.linalg.det(wide.covariance), 1e-12))
        off = (_TAILS + 3) / 2 * np.log1p(squared_distances(poses, wide) / _TAILS)
        return np.asarray(self.odds + min(math.log(PLACE_VOLUME / volume), 0.0) - off)


def prior_odds(poses: Array, area: float, hint: Hint | None) -> Array:
    """With no hint, the robot is as likely to be on the map as off it, and at one of its places as at another."""
    anywhere = np.full(len(poses), -math.log(max(area, 1.0) * math.tau / PLACE_VOLUME))
    return np.asarray(np.logaddexp(anywhere, hint.odds_at(poses))) if hint else anywhere
