"""The pose in use, which the particle filter tracks, and the evidence for it."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.sensors.observation import KINDS, LASER, Observation, Turnover
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.nearby import weigh_nearby
from pf_localization.trust.rivals import Rivals

UNRIVALLED = math.log(1000)  # the odds from which no search is worth its cost
_TWIN = math.log(1 / 10)  # that a place which the map lacks is a copy of one that it has
_SILENT = -1.5  # the evidence where the map has nothing; less means that it contradicts the pose
_MOST_PAST = math.log(10_000)  # however long a pose has fitted, it may have gone wrong unseen
_WEIGH_AFTER, _NEARBY_AFTER = 0.05, 0.15  # shares of the surroundings that are new
_WORSE = 0.25  # a fall in the fit that does not wait for those
_POOR_FIT, _FAIR_FIT, _GOOD_FIT, _FLAWLESS_FIT = 0.5, 0.7, 0.85, 0.95  # no pose nearby does much better than a good one
_LEAD, _OUTDONE = math.log(10), math.log(1 / 100)  # the lead of a flawless rival that counts, and what it costs


class Incumbent:
    """Odds are logs, against the robot being at no known place."""

    def __init__(self, tracker: Tracker, past: float | None = None, present: list[float] | None = None) -> None:
        self._tracker = tracker
        self.past = past  # the prior, and the evidence of what has left the surroundings; None until it is weighed
        self._present = present or [0.0] * KINDS  # the evidence of each sensor's surroundings
        self._weighed: list[Turnover | None] = [None] * KINDS
        self._shortfall: float | None = 0.0  # None once the pose has proved itself
        self._unconfirmed: Place | None = None  # by dead reckoning alone, since the map last bore the pose out
        self._settled_at, self._best_fit = -math.inf, 0.0

    @property
    def odds(self) -> float:
        return -math.inf if self.past is None else self.past + sum(self._present) + (self._shortfall or 0.0)

    @property
    def lasting_odds(self) -> float:
        """The odds without the shortfall, which is only a reason to wait."""
        return self.odds - (self._shortfall or 0.0)

    @property
    def place(self) -> Place:
        """Where the map fits badly, a match may have caught on anything, and leaves the covariance as it was."""
        place = self._tracker.estimate()
        wider = self._unconfirmed and self._unconfirmed.spread > place.spread
        return Place(place.pose, self._unconfirmed.covariance) if self._unconfirmed and wider else place

    @property
    def contradicted(self) -> bool:
        return self._present[LASER] < 2 * _SILENT

    def against_twins(self, standing: float) -> float:
        """The least odds that a pose of that standing keeps against a distant place, however well that place fits.

        Buildings repeat themselves, so where the map is silent the robot may be in a copy of a mapped room. Only a pose
        that has proved itself, and whose scans vouch that it has not been carried, gets the benefit.
        """
        if self._shortfall is not None or not self._weighed[LASER]:
            return -math.inf
        return standing + _TWIN + 2 * min(self._present[LASER] - _SILENT, 0.0)

    def predict(self, step: Step) -> None:
        self._unconfirmed = self._unconfirmed and step.carried(self._unconfirmed)

    def note_fit(self, fit: float) -> None:
        if fit >= _POOR_FIT or sum(self._present) >= _LEAD:
            self._unconfirmed = None
        elif not self._unconfirmed:
            self._unconfirmed = self._tracker.place

    def has_news(self, observation: Observation, fit: float) -> bool:
        """Whether weighing again may change the odds."""
        last, worse = self._weighed[observation.kind], fit < self._best_fit - _WORSE
        self._best_fit = fit if worse else max(self._best_fit, fit)
        if worse:
            self._settled_at = -math.inf
        return (
            worse
            or (self._shortfall is not None and fit < _FAIR_FIT)
            or not last
            or observation.turnover.learnt - last.learnt >= (_NEARBY_AFTER if fit > _GOOD_FIT else _WEIGH_AFTER)
        )

    def weigh(self, observation: Observation, fit: float, prior: float | None, chance: float) -> float:
        """A prior replaces the past, and `chance` is evidence that does not add up. Returns the odds that the pose
        had to cede for being too sure.
        """
        kind, now, last = observation.kind, observation.turnover, self._weighed[observation.kind]
        forgotten = min(now.forgotten - last.forgotten, 1.0) if last else 0.0
        past = (self.past or 0.0) + forgotten * (self._present[kind] - min(max(self._present[kind], 0.0), chance))
        past = past if prior is None else prior
        self.past, self._weighed[kind], self._best_fit = min(past, _MOST_PAST), now, fit
        self._present[kind] = self._evidence(observation)
        if self._shortfall is not None:
            self._shortfall = observation.shortfall(self._tracker.place.pose)
            if self.odds >= UNRIVALLED or (forgotten and not self._shortfall):
                self._shortfall = None
        return past - self.past

    def compare(self, observation: Observation, fit: float, rivals: Rivals) -> None:
        """A pose that has yet to prove itself cannot blame the map, where another place explains all that is seen."""
        if self._shortfall is None or fit > _FAIR_FIT:
            return
        evidence = np.where(rivals.elsewhere(self._tracker.place.pose), rivals.present.sum(axis=1), -math.inf)
        best = int(evidence.argmax())
        if evidence[best] > sum(self._present) + _LEAD and observation.fit(tuple(rivals.poses[best])) > _FLAWLESS_FIT:
            self._shortfall = min(self._shortfall, _OUTDONE)

    def may_have_slid(self, observation: Observation, fit: float) -> bool:
        return fit < _GOOD_FIT and observation.turnover.learnt - self._settled_at >= _NEARBY_AFTER

    def settle(self, observation: Observation, predicted: Place, fit: float) -> float | None:
        """Moves to a better pose nearby, and returns the metres. The covariance then spans those about as good."""
        tracker, pose, self._settled_at = self._tracker, self._tracker.place.pose, observation.turnover.learnt
        kind, alone = observation.kind, observation.alone()
        better, self._present[kind], scatter = weigh_nearby(observation, predicted, pose, self._present[kind])
        if not better and fit < _POOR_FIT:  # dead reckoning may have slid, and the surroundings with it
            better = weigh_nearby(alone, predicted, pose, max(self._evidence(alone), 0.0)).better
            better = better if better and observation.fit(better.pose) > _GOOD_FIT else None
        if better:
            tracker.start_at(better)
            tracker.correct(observation, weigh=False)
        tracker.widen(scatter)
        return math.dist(pose[:2], better.pose[:2]) if better else None

    def _evidence(self, observation: Observation) -> float:
        pose, covariance = self._tracker.place
        return float(observation.follow(np.array([pose]), covariance[None])[2][0])
