"""The pose in use, and how exact it is if it is at the right place.

It is the particle filter's estimate. Two kinds of hypothesis lie close to it: a second pose while the wheels and the
scans differ (`dispute.py`), and rivals nearby where the map fits it badly (`nearby.py`).
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Pose, between
from pf_localization.motion.step import Step
from pf_localization.odometry.witnesses import Lead, Motion
from pf_localization.particles.distinct import are_one_place
from pf_localization.particles.place import Place
from pf_localization.sensors.fixes.observation import FixObservation
from pf_localization.sensors.observation import Observation, Witness
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.anchor import Anchor
from pf_localization.trust.confidence import beyond, beyond_if_at, probability
from pf_localization.trust.dispute import Dispute
from pf_localization.trust.nearby import rivals_nearby
from pf_localization.trust.rivals import Standing
from pf_localization.trust.window import Window

_GOOD_FIT = 0.85  # the share of a reading; no pose nearby does much better
_CHANCE_FIT = 0.4  # the share that a wrong pose can reach, so that a match on less may have caught on anything
_CONTESTED = math.log(1 / 100)  # the log-odds of rivals nearby, from which they are looked at again
_BROAD = 0.25  # metres of deviation, from which scan matching may catch on the wrong feature
_BASIN = 0.15  # metres and radians that scan matching covers by itself


class Track:
    def __init__(self, tracker: Tracker) -> None:
        self.dispute = Dispute()
        self.fit = 0.0  # the share of the last reading that the map explains
        self.nearby: Standing | None = None  # among the rivals nearby, at the last look
        self.shifted: float | None = None  # metres by which the last reading moved the pose to one of them
        self._tracker = tracker
        self._caught = False  # whether the last reading has narrowed a broad prediction
        self._unconfirmed: Place | None = None  # by dead reckoning alone, since the map last bore the pose out

    @property
    def place(self) -> Place:
        return self._tracker.place

    @property
    def confirmed(self) -> bool:
        """Whether the map bears out the last match."""
        return self._unconfirmed is None

    @property
    def contested(self) -> bool:
        """Whether a rival nearby has a chance."""
        return self.nearby is not None and self.nearby.rivalry > _CONTESTED

    @property
    def fits_well(self) -> bool:
        return self.fit >= _GOOD_FIT and not self._caught and not self.nearby

    def pose_by_scans(self) -> Pose:
        """The pose that follows lidar odometry, whether or not it is the one in use."""
        second = self.dispute.second
        return second.pose if second and not self.dispute.scans_lead else self.place.pose

    def estimate(self) -> Place:
        """With a covariance that spans the hypotheses close by."""
        pose, covariance = self._own_estimate()
        if self.dispute.second:
            covariance = covariance + self.dispute.scatter(pose)
        if self.nearby:
            covariance = covariance + self.nearby.scatter
        return Place(pose, covariance)

    def doubts(self, limit: float) -> tuple[float, float, float]:
        """The last three of `Doubts`: nearby, second and drift."""
        own = self._own_estimate()
        by_a_rival = 0.0
        if self.nearby:
            by_a_rival = probability(self.nearby.rivalry) * beyond_if_at(limit, self.nearby.distance, _BASIN)
        by_the_second = 0.0
        if second := self.dispute.second:
            apart = math.dist(second.pose[:2], own.pose[:2])
            by_the_second = self.dispute.probability * beyond_if_at(limit, apart, second.spread)
        return by_a_rival, by_the_second, beyond(limit, own.covariance)

    def predict(self, motion: Motion) -> Step:
        """Returns the step that the pose has taken."""
        self.shifted = None
        step = self.dispute.predict(motion, self.place)
        self._tracker.predict(step, motion.wheels if self.dispute.lead is Lead.BOTH else None)
        if self._unconfirmed:
            self._unconfirmed = step.carried(self._unconfirmed)
        return step

    def settle_dispute(self, observation: Witness) -> Step | None:
        """Returns the step to the second pose, if that has won."""
        if not (winner := self.dispute.correct(observation, self.place)):
            return None
        step = Step(between(self.place.pose, winner.pose), np.zeros((3, 3)))
        self._tracker.move_to(winner)
        return step

    def correct(self, observation: Observation, weigh: bool) -> bool:
        """Returns whether the estimate follows on from the last. It may not where the cloud is spread or reseeded."""
        predicted_spread = self.place.spread
        follows_on = self._tracker.correct(observation, weigh)
        self._caught = predicted_spread > _BROAD and predicted_spread > 2 * self.place.spread
        self.fit = observation.fit(self.place.pose)
        if self.fit >= _CHANCE_FIT:
            self._unconfirmed = None
        elif not self._unconfirmed:
            self._unconfirmed = self.place
        return follows_on

    def correct_by_fix(self, fix: FixObservation) -> None:
        """A match that the map does not bear out has not made the pose any surer than the fix."""
        self.shifted = None
        predicted = self.place
        if self._unconfirmed and self._unconfirmed.spread > predicted.spread:
            predicted = Place(predicted.pose, self._unconfirmed.covariance)
        if corrected := fix.corrected(predicted):
            self._tracker.start_at(corrected)
            self._unconfirmed = self._unconfirmed and corrected

    def may_have_slid(self, news: bool) -> bool:
        """Whether a look nearby is worth its cost. `news` says that the window has changed since the last."""
        if self.dispute.urgent:  # the second pose is about to take over
            return False
        if not news:
            return self._caught
        contested = self.contested
        self.nearby = None
        return self._caught or contested or self.fit < _GOOD_FIT

    def look_nearby(
        self, observation: Observation, window: Window, expected: Place, anchor: Anchor | None = None
    ) -> None:
        """Moves to the best pose around where dead reckoning expects the robot."""
        before = self.place
        if not (rivals := rivals_nearby(window, before, expected, anchor)):
            return
        best = rivals.best()
        if math.hypot(*between(before.pose, best.pose)) > _BASIN:
            self.move_to(best, observation)
        if not are_one_place(before.pose, best.pose):
            self.shifted = math.dist(before.pose[:2], best.pose[:2])
        self.nearby = rivals.standing(best.pose)

    def move_to(self, place: Place, observation: Observation | None) -> None:
        self._tracker.move_to(place)
        if observation:
            self.correct(observation, weigh=False)

    def forget_doubts(self) -> None:
        """For a pose that starts anew."""
        self.nearby = None
        self._unconfirmed = None

    def _own_estimate(self) -> Place:
        """A match that the map does not bear out leaves the covariance as dead reckoning has it."""
        place = self._tracker.estimate()
        if self._unconfirmed and self._unconfirmed.spread > place.spread:
            return Place(place.pose, self._unconfirmed.covariance)
        return place
