"""Decides between the wheels and the scans, where they differ on how the robot moves.

While they agree, the pose follows lidar odometry, which is the finer of the two. Once they differ, the pose follows the
wheels, and a second pose follows the scans. The surfaces in view vote (`odometry/comparison.py`), and the map weighs
both poses at each reading. That evidence adds up, as in a sequential probability ratio test (Wald, 1945). If the second
pose wins, the two change places. If it loses, it starts anew from the first.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between, compose
from pf_localization.motion.step import Step
from pf_localization.odometry.witnesses import Lead, Motion
from pf_localization.particles.place import Place, scatter
from pf_localization.sensors.observation import Candidates, Witness
from pf_localization.trust.confidence import probability

_OPENING = -3.5  # log-odds of the second pose at its start: about 1 to 30
_HOPELESS = -6.0  # and at its end
_TEMPER = 0.25  # of the map's evidence, since successive readings see the same errors of the map
_MOST_BY_THE_MAP = 4.0  # log-odds from one reading
_MET = 0.1  # metres and radians within which the two poses are one


class Dispute:
    def __init__(self) -> None:
        self.differ = False  # whether the witnesses did on the last stretch
        self.scans_lead = False  # whether they have won
        self.second: Place | None = None  # the pose by the witness that is behind
        self.log_odds = _OPENING  # of that pose, against the one in use
        self._confirmed = _OPENING  # the lesser of the last two, since one reading proves nothing
        self._last = _OPENING

    @property
    def lead(self) -> Lead:
        if not self.differ:
            return Lead.BOTH
        return Lead.SCANS if self.scans_lead else Lead.WHEELS

    @property
    def urgent(self) -> bool:
        """Whether the next reading may decide."""
        return self.second is not None and self.log_odds > 0

    @property
    def probability(self) -> float:
        """That the second pose is the right one."""
        return probability(self._confirmed) if self.second else 0.0

    def predict(self, motion: Motion, place: Place) -> Step:
        """Moves the second pose, and returns the step for the one in use, which is at `place`."""
        wheels, scans, verdict = motion.wheels, motion.scans, motion.verdict
        followed_the_wheels = self.lead is Lead.WHEELS
        if verdict:
            self.differ = verdict.gap is not None
        if not (self.differ and wheels and scans):
            return self._predict_both(scans or wheels)
        if not self.second:
            self.second = place
            self._set_odds(_OPENING)
        if verdict and verdict.gap:
            self.log_odds += -verdict.for_the_scans if self.scans_lead else verdict.for_the_scans
            if not (followed_the_wheels or self.scans_lead):
                wheels = _taken_back(scans, verdict.gap, wheels)
        self.second = (wheels if self.scans_lead else scans).carried(self.second)
        return scans if self.scans_lead else wheels

    def correct(self, observation: Witness, place: Place) -> Place | None:
        """Returns the second pose if it has won. The one in use, at `place`, then becomes the second."""
        if not (second := self.second):
            return None
        both = Candidates(np.array([place.pose, second.pose]), np.array([place.covariance, second.covariance]))
        poses, covariances, scores = observation.compare(both)
        by_the_map = _TEMPER * float(scores[1] - scores[0])
        self.log_odds += min(max(by_the_map, -_MOST_BY_THE_MAP), _MOST_BY_THE_MAP)
        self._confirmed = min(self.log_odds, self._last)
        self._last = self.log_odds
        if self._confirmed > 0:
            self.second = place
            self.scans_lead = not self.scans_lead
            self._set_odds(-self.log_odds)
            return second
        self.second = Place(tuple(poses[1].tolist()), covariances[1])
        met = math.hypot(*between(tuple(poses[0].tolist()), self.second.pose)) < _MET
        if self.log_odds < _HOPELESS or (met and not self.differ):
            self.second = None
        return None

    def scatter(self, pose: Pose) -> Array:
        """What the second pose adds to the covariance of the one in use."""
        assert self.second is not None
        return scatter(np.array([self.second.pose]), np.array([self.probability]), pose)

    def _predict_both(self, step: Step | None) -> Step:
        assert step is not None
        if self.second:
            self.second = step.carried(self.second)
        elif not self.differ:
            self.scans_lead = False
        return step

    def _set_odds(self, log_odds: float) -> None:
        self.log_odds = self._confirmed = self._last = log_odds


def _taken_back(scans: Step, gap: Pose, wheels: Step) -> Step:
    """The step to where the wheels put a pose that has followed the scans over the whole stretch.

    The map may have closed the earlier part of the gap already, so the covariance spans it.
    """
    motion = compose(scans.motion, gap)
    earlier = between(wheels.motion, motion)
    return Step(motion, wheels.covariance + np.outer(earlier, earlier))
