"""One belief over the pose in use, its rivals, and "none of these places". The status is read off it."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from enum import Enum, auto

import numpy as np

from pf_localization.estimate import Status
from pf_localization.geometry import Pose
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place, diagonal
from pf_localization.particles.twins import SAME
from pf_localization.sensors.observation import LASER, Observation
from pf_localization.settings import Settings
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.incumbent import UNRIVALLED, Incumbent
from pf_localization.trust.prior import Hint, prior_odds
from pf_localization.trust.rivals import BY_CHANCE, ELSEWHERE, Rivals
from pf_localization.trust.search import Search

# The log-odds of a pose against all that contradicts it:
_DISTRUSTED = math.log(10)  # below which it stops being `tracking`
_TRUSTED = math.log(100)  # from which it is
_PROVEN = math.log(10_000)  # from which its past stands until the map speaks against it
# Prior log-odds:
_GIVEN = math.log(100)  # that a pose which the user gave is right
_STAYED = math.log(0.01)  # that a robot whose scans broke off is still about where it was

_CARRIED = diagonal(1.0, 0.5)  # "about"
_SLID = diagonal(0.7, 0.15)  # how far a changed place can drag a pose
_DRIVABLE = 0.4  # metres of deviation; a pose that is less sure is a metre off once in a hundred times
_VAGUE = 1.0  # metres; a given pose that is less sure is only a hint for a search
_CHANCE_FIT = 0.25  # the share of a reading that fits almost anywhere
_NOTICE = 0.3  # seconds for which the status stays `lost`, so that every listener sees it


class _Lineage(Enum):
    """Where the pose in use comes from."""

    GIVEN = auto()  # no reading has checked it yet
    UNBROKEN = auto()  # from a pose that was trusted
    BROKEN = auto()  # from one that was carried off or stopped fitting, or from nothing


class Belief:
    _incumbent: Incumbent | None  # None while only a search can tell where the robot is
    _hint: Hint | None

    def __init__(self, tracker: Tracker, settings: Settings, executor: Executor | None) -> None:
        self._tracker, self.settings, self._executor = tracker, settings, executor
        self._search: Search | None = None
        self.fit = 0.0
        self.relocated: float | None = None  # metres, at the last reading
        self.search("no pose was given")

    def search(self, reason: str) -> None:
        self._tracker.spread()
        self._begin(reason, None, None if self.settings.global_search else Incumbent(self._tracker))

    def start_at(self, place: Place, reason: str) -> None:
        tracker, sure = self._tracker, place.spread <= _VAGUE
        tracker.start_at(place)
        incumbent = Incumbent(tracker, _GIVEN if sure else None) if sure or not self.settings.global_search else None
        self._begin(reason, Hint(place, _GIVEN), incumbent)
        self._lineage = _Lineage.GIVEN if sure else _Lineage.BROKEN

    def estimate(self) -> Place | None:
        """The best guess."""
        if self.status is Status.TRACKING:
            return self._place
        rivals, incumbent = self._rivals, self._incumbent
        unbroken = self._lineage is not _Lineage.BROKEN
        if rivals and not (incumbent and unbroken and incumbent.odds >= rivals.odds[0]):
            pose, covariance = rivals.estimate()
        elif self._hint or self.status is Status.LOST or (incumbent and incumbent.past is not None):
            pose, covariance = self._place
        else:
            return None
        astray = self.status is Status.LOST and not unbroken
        return Place(pose, covariance + _CARRIED if astray else covariance)

    def held(self) -> Place | None:
        """The last pose that was given or trusted, carried on, unless it has been refuted since."""
        if self._lineage is _Lineage.UNBROKEN:
            return self._place
        return self._hint.place if self._hint and self.status is Status.SEARCHING else None

    def driven_by(self) -> Pose | None:
        """The pose that map to odom should follow. None holds the transform."""
        if self._lineage is _Lineage.UNBROKEN:
            return self._tracker.place.pose
        return self._hint.place.pose if self._hint and self.status is Status.SEARCHING else None

    def predict(self, step: Step, seconds: float) -> None:
        tracker, self.relocated = self._tracker, None
        tracker.predict(step)
        if self._incumbent:
            self._incumbent.predict(step)
        self._status_age += seconds
        self._hint = self._hint and Hint(step.carried(self._hint.place), self._hint.odds)
        if self._search:
            self._search.predict(step, seconds)
        if step.broken:
            self._lose("the scan does not follow on from the last, as if the robot had been carried")
            self._end_search()
            if self._incumbent:
                self._incumbent = Incumbent(tracker)
                self._hint = Hint(Place(tracker.place.pose, tracker.place.covariance + _CARRIED), _STAYED)
        elif self.status is Status.TRACKING and self._place.spread > _DRIVABLE:
            self.suspend(f"the map has not fixed the position, and its deviation has grown past {_DRIVABLE} m")

    def suspend(self, reason: str) -> None:
        """Ends the trust in a pose that nothing speaks against. Readings that fit within its covariance restore it."""
        if self.status is Status.TRACKING:
            self._hint = Hint(self._place, min(self._certainty(), _GIVEN))
            self._set(Status.LOST, reason)
            self._end_search()

    def correct(self, observation: Observation, weigh: bool) -> bool:
        """Returns False where dead reckoning has proved wrong, and with it the surroundings that it pieced together."""
        if self._incumbent:
            self._correct_incumbent(self._incumbent, observation, weigh)
        drifting = self.status is Status.LOST and self._lineage is _Lineage.UNBROKEN
        if drifting and self._incumbent and self._incumbent.contradicted:
            self._lose("the surroundings do not fit the map where the robot should be")
            self._incumbent = Incumbent(self._tracker)
            self._end_search()
            return False
        self._correct_rivals(observation)
        if self._incumbent and (self.status is Status.TRACKING or self._lineage is _Lineage.GIVEN):
            self._keep_or_lose(self._incumbent, UNRIVALLED if observation.kind == LASER else _GIVEN)
        elif self.status is Status.SEARCHING or self._status_age >= _NOTICE:
            self._find(observation)
        if self.status is Status.TRACKING:
            self._tracker.trust()
            if weigh:
                observation.trust()
        elif place := self.estimate():
            self.fit = observation.fit(place.pose)
        return True

    @property
    def _place(self) -> Place:
        return self._incumbent.place if self._incumbent else self._tracker.estimate()

    @property
    def _rivals(self) -> Rivals | None:
        return self._search.rivals if self._search else None

    def _certainty(self) -> float:
        """The odds of the pose in use against all that contradicts it."""
        odds = self._incumbent.odds if self._incumbent else -math.inf
        rivals, pose = self._rivals, self._tracker.place.pose
        if not rivals:
            return odds
        return min(max(odds - rivals.against(pose), self._against_twins()), odds - rivals.against(pose, self._reach))

    @property
    def _reach(self) -> float:
        """The metres by which an unbroken pose may have drifted or slid."""
        return 3 * math.hypot(self._hint.place.spread if self._hint else self._place.spread, _SLID[0, 0] ** 0.5)

    def _against_twins(self) -> float:
        if not (self._incumbent and self._lineage is _Lineage.UNBROKEN):
            return -math.inf
        return self._incumbent.against_twins(self._hint.odds if self._hint else self._incumbent.past or 0.0)

    def _correct_incumbent(self, incumbent: Incumbent, observation: Observation, weigh: bool) -> None:
        tracker, settings, predicted = self._tracker, self.settings, self._tracker.place
        given, tracking = self._lineage is _Lineage.GIVEN, self.status is Status.TRACKING
        if self._lineage is _Lineage.UNBROKEN:
            observation.expect(predicted)
        if not tracker.correct(observation, weigh) and not given:
            self._lose("the particles have gathered somewhere else", self._hint)
            self._incumbent = incumbent = Incumbent(tracker)
        self.fit = fit = observation.fit(tracker.place.pose)
        incumbent.note_fit(fit)
        if not incumbent.has_news(observation, fit) and tracking:
            return
        unbroken, prior = self._lineage is _Lineage.UNBROKEN, None
        adrift = unbroken and predicted.spread > _DRIVABLE  # it may catch on anything, so it starts anew from the hint
        if incumbent.past is None or adrift:
            prior = float(prior_odds(np.array([tracker.place.pose]), observation.area, self._hint)[0])
            prior += float(self._rivals.past[0]) if unbroken and self._rivals else 0.0  # all of them saw the same
        if (ceded := incumbent.weigh(observation, fit, prior, 0.0 if unbroken else BY_CHANCE)) and self._search:
            self._search.discount(ceded)
        sliding = unbroken and settings.recovery_model == "search" and incumbent.may_have_slid(observation, fit)
        if (sliding or (given and settings.refine_pose)) and (moved := incumbent.settle(observation, predicted, fit)):
            self.fit = observation.fit(tracker.place.pose)
            if not given and moved > SAME[0]:
                self.relocated, self.reason = moved, f"the surroundings fit the map better {moved:.2f} m away"

    def _correct_rivals(self, observation: Observation) -> None:
        settings, given = self.settings, self._lineage is _Lineage.GIVEN
        recovering = given or self.status is not Status.SEARCHING
        allowed = settings.recovery_model == "search" if recovering else settings.global_search
        if not allowed or ((given or self.status is Status.TRACKING) and self._certainty() >= UNRIVALLED):
            self._end_search()
            return
        self._search = search = self._search or Search(self._executor)
        if search.correct(observation, self._hint) and (rivals := search.rivals) and not self._incumbent:
            self._tracker.start_among(rivals.poses, rivals.covariances, rivals.weights, rivals.estimate())
        if search.rivals and self._incumbent:
            self._incumbent.compare(observation, self.fit, search.rivals)

    def _keep_or_lose(self, incumbent: Incumbent, proven: float) -> None:
        """`proven` is the least past of a pose that has proved itself. Sightings cannot vouch for continuity."""
        certainty, given, pose = self._certainty(), self._lineage is _Lineage.GIVEN, self._tracker.place.pose
        if incumbent.odds < _DISTRUSTED <= incumbent.lasting_odds:
            self._hint, self._lineage = None, _Lineage.UNBROKEN
            self._set(Status.LOST, "the map explains too little to bear out a pose that has yet to prove itself")
        elif incumbent.odds < _DISTRUSTED:
            self._lose(f"the surroundings do not fit the map {'at the given pose' if given else 'here'}")
            incumbent.past = min(incumbent.past or 0.0, 0.0)
        elif certainty < _DISTRUSTED and (rivals := self._rivals):
            distance = math.dist(rivals.poses[rivals.elsewhere(pose).argmax(), :2], pose[:2])
            self._lose(f"the surroundings also fit a place {distance:.1f} m away")
            if distance < 2 * ELSEWHERE[0]:  # it is somewhere about here
                self._hint = Hint(Place(pose, self._place.covariance + _SLID), min(incumbent.past or 0.0, _GIVEN))
                self._lineage, incumbent.past = _Lineage.UNBROKEN, float(self._hint.odds_at(np.array([pose]))[0])
            else:
                incumbent.past = min(incumbent.past or 0.0, 0.0)
        elif given and self._place.spread > _DRIVABLE:
            self._lineage = _Lineage.UNBROKEN
        elif given:
            self._trust("the readings bear out the given pose")
        elif certainty >= _PROVEN:
            incumbent.past = max(incumbent.past or 0.0, proven)

    def _find(self, observation: Observation) -> None:
        tracker, incumbent, rivals = self._tracker, self._incumbent, self._rivals
        if incumbent and incumbent.past is not None and rivals and rivals.leads_at(tracker.place.pose):
            incumbent.past = max(incumbent.past, float(rivals.prior[0] + rivals.past[0]))
        if self._place.spread <= _DRIVABLE and self._certainty() >= _TRUSTED:
            if self.status is Status.SEARCHING:
                tracker.start_at(tracker.place)
            self._trust("the surroundings fit the map here, and nowhere else as well")
        elif rivals and (leader := rivals.leader()).spread <= _DRIVABLE:
            against, distance = rivals.against(leader.pose), math.dist(leader.pose[:2], tracker.place.pose[:2])
            if incumbent and distance > ELSEWHERE[0]:
                against = np.logaddexp(against, incumbent.odds)
            twin = distance > self._reach and self._against_twins() > -_TRUSTED
            clear = rivals.odds[0] - against >= _TRUSTED and not twin and observation.fit(leader.pose) >= _CHANCE_FIT
            if clear and rivals.odds[0] + observation.shortfall(leader.pose) >= _TRUSTED:
                self._move_to(rivals, observation, distance if incumbent else None)

    def _move_to(self, rivals: Rivals, observation: Observation, distance: float | None) -> None:
        tracker, reason = self._tracker, "the surroundings fit one place on the map, and no other as well"
        tracker.start_at(rivals.leader())
        tracker.correct(observation, weigh=False)
        self._incumbent = Incumbent(tracker, float(rivals.prior[0] + rivals.past[0]), rivals.present[0].tolist())
        self.fit, self.relocated = observation.fit(tracker.place.pose), distance
        if distance is not None and distance > ELSEWHERE[0]:
            self._lineage = _Lineage.BROKEN
        self._trust(reason if distance is None else f"{reason}, {distance:.1f} m from the last pose")

    def _trust(self, reason: str) -> None:
        if self._lineage is _Lineage.UNBROKEN and self._hint and self._incumbent:  # it has caught on where expected
            self._incumbent.past = max(self._incumbent.past or 0.0, self._hint.odds)
        self._hint, self._lineage = None, _Lineage.UNBROKEN
        self._set(Status.TRACKING, reason)

    def _lose(self, reason: str, hint: Hint | None = None) -> None:
        if self.status is Status.TRACKING or self._lineage is not _Lineage.BROKEN:
            self._set(Status.LOST, reason)
        self._hint, self._lineage = hint, _Lineage.BROKEN

    def _begin(self, reason: str, hint: Hint | None, incumbent: Incumbent | None) -> None:
        self._hint, self._incumbent, self._lineage = hint, incumbent, _Lineage.BROKEN
        self._set(Status.SEARCHING, reason)
        self._end_search()

    def _set(self, status: Status, reason: str) -> None:
        self.status, self.reason, self._status_age = status, reason, 0.0
        self._tracker.distrust()

    def _end_search(self) -> None:
        if self._search:
            self._search.cancel()
        self._search = None
