"""Where the robot is likely to be before any evidence: anywhere on the map, or near a pose that it had or was given."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place, diagonal, squared_distances

_PLACE_VOLUME = 0.5 * 0.5 * 0.26  # m² rad; poses that are closer than half a metre and 15 degrees are one place
_ONE_PLACE = diagonal(0.12, 0.08)  # how far from the truth scan matching may settle
_SLIP = diagonal(0.6, 0.3)  # how far a push or a drag that nobody noticed may have put a pose off
_SLIP_LOG_ODDS = math.log(0.05)  # that one has


def anywhere(area: float) -> float:
    """The log-probability of one place on a map of that many square metres."""
    return -math.log(max(area, 1.0) * math.tau / _PLACE_VOLUME)


class Prior(NamedTuple):
    near: Place | None = None  # odometry alone carries it on
    log_odds: float = -math.inf  # that the robot is within the spread of that place, and not anywhere

    def moved(self, step: Step) -> Prior:
        return Prior(step.carried(self.near), self.log_odds) if self.near else self

    def at(self, poses: Array, area: float) -> Array:
        """The log-odds of the place at each pose."""
        if self.near is None:
            return np.full(len(poses), anywhere(area))
        return np.asarray(np.logaddexp(anywhere(area), self.near_log_odds(poses)))

    def near_log_odds(self, poses: Array) -> Array:
        """The part of those that is owed to the place."""
        assert self.near is not None
        pose, covariance = self.near
        as_expected = _gaussian(poses, Place(pose, covariance + _ONE_PLACE))
        slipped = _SLIP_LOG_ODDS + _gaussian(poses, Place(pose, covariance + _SLIP))
        return np.asarray(self.log_odds + np.logaddexp(as_expected, slipped))


def at_the_mean(around: Place) -> float:
    """The log-probability of the one place in the middle of a Gaussian."""
    volume = math.tau**1.5 * math.sqrt(max(np.linalg.det(around.covariance), 1e-12))
    return min(math.log(_PLACE_VOLUME / volume), 0.0)


def _gaussian(poses: Array, around: Place) -> Array:
    """The log-probability of the place at each pose."""
    return np.asarray(at_the_mean(around) - squared_distances(poses, around) / 2)
