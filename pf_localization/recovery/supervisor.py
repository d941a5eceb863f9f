"""Keeps the status, and decides when to search and when to move the filter to another place."""

from __future__ import annotations

from concurrent.futures import Executor

from pf_localization.estimate import Status
from pf_localization.filter.gate import Look
from pf_localization.filter.place import Place, diagonal
from pf_localization.filter.tracker import Tracker
from pf_localization.geometry import Pose
from pf_localization.recovery.health import Grade, Health
from pf_localization.recovery.nearby import best_nearby
from pf_localization.recovery.rivals import Rivals
from pf_localization.recovery.search import Search
from pf_localization.sensors.observation import Observation, Verdict
from pf_localization.settings import Settings

_VAGUE = 1.0  # metres; an initial pose that is less sure is only a hint for a search
_TOO_WIDE = 2.0  # metres; a pose that is less sure cannot be trusted
_CONVERGED_SHARE, _CONVERGED_SPREAD = 0.9, 0.5
_SLIP = diagonal(0.35, 0.25)  # how far a bump or slipping wheels may take the robot
_LOST = diagonal(1.0, 0.5)
_SNAP_LEAD, _SLIP_LEAD = 0.05, 0.25  # of score, for a nearby pose to replace an initial one, and a tracked one
_STREAK = 3  # readings over which another place must beat the pose in use
_GAIN_TO_MOVE, _GAIN_TO_DISTRUST = 4.0, 15.0  # log-evidence that it must gather meanwhile
_CALM = 10.0  # fresh views of good fit that end a search, whatever the rivals say


class Supervisor:
    def __init__(self, tracker: Tracker, settings: Settings, executor: Executor | None) -> None:
        self._tracker, self.settings, self._executor = tracker, settings, executor
        self._health = Health()
        self._search: Search | None = None
        self.fit = 0.0
        self.search()

    @property
    def settled(self) -> bool:
        """Whether the last reading gave no cause for doubt."""
        return self.status is Status.TRACKING and self._steady

    def estimate(self) -> Place | None:
        if not self._has_pose:
            return None
        if self.status is not Status.LOST:
            return self._tracker.place
        pose, covariance = self._challenger.estimate() if self._challenger else self._tracker.place
        return Place(pose, covariance + _LOST)

    def held(self) -> Place | None:
        """The pose that was given or found, if any, whether or not it still fits."""
        return self._trusted or (None if self.status is Status.SEARCHING else self._tracker.place)

    def search(self) -> None:
        self._tracker.spread()
        self._enter(Status.SEARCHING, Search(self._executor) if self.settings.global_search else None)
        self._has_pose = False

    def start_at(self, place: Place) -> None:
        self._tracker.start_at(place)
        vague = place.spread > _VAGUE
        self._enter(Status.SEARCHING, Search(self._executor, place) if vague and self.settings.global_search else None)
        self._given = None if vague else place
        self._trusted = place

    def predict(self, step: Pose) -> None:
        motion = self._tracker.gaussian_motion
        self._tracker.predict(step)
        self._trusted = self._tracker.place if self.settled else self._trusted and motion.carried(self._trusted, step)
        self._predicted = self._tracker.place
        self._given = self._given and motion.carried(self._given, step)
        if self._search:
            self._search.predict(step, motion)
        if self.status is Status.TRACKING and self._tracker.place.spread > _TOO_WIDE:
            self.status = Status.LOST

    def correct(self, observation: Observation, look: Look) -> None:
        if self.status is Status.SEARCHING and self._search:
            self._continue_first_search(self._search, observation, look)
            return
        self._tracker.correct(observation, look.weigh)
        self._has_pose = True
        verdict = self._look_nearby(observation, observation.judge(self._tracker.place))
        self._health.note(observation, verdict, look)
        self.fit, self._steady = verdict.fit, self._health.grade_of(observation, verdict) is not Grade.BAD
        self._grade(observation, verdict)
        if self._search:
            self._continue_recovery(self._search, observation, verdict, look)
        if self.settled:
            self._trusted = None
            self._tracker.centre_on_estimate()
            self._health.learn(observation, verdict, look)
            if look.weigh and not self._search:
                observation.trust()

    def _enter(self, status: Status, search: Search | None) -> None:
        if self._search:
            self._search.cancel()
        self.status, self._search = status, search
        self._health.reset()
        self._given: Place | None = None  # an initial pose that no reading has checked yet
        self._trusted: Place | None = None  # the last steady estimate, carried on by odometry alone
        self._predicted = self._tracker.place
        self._challenger: Rivals | None = None  # the rivals, while their leader beats the pose in use
        self._has_pose, self._steady, self._calm = True, False, 0.0

    def _look_nearby(self, observation: Observation, verdict: Verdict) -> Verdict:
        slipped = self.status is Status.TRACKING and self._health.grade_of(observation, verdict) is not Grade.GOOD
        if not (self._given and self.settings.refine_pose) and not (slipped and self._recovers):
            return verdict
        pose, covariance = self._given or self._predicted
        found = best_nearby(observation, Place(pose, covariance + _SLIP))
        if not found or found[1].score < verdict.score + (_SNAP_LEAD if self._given else _SLIP_LEAD):
            return verdict
        if not self._health.is_convincing(observation, found[1]):
            return verdict
        self._tracker.start_at(found[0])
        return found[1]

    @property
    def _recovers(self) -> bool:
        return self.settings.recovery_model == "search"

    def _grade(self, observation: Observation, verdict: Verdict) -> None:
        """Sets the status that the health alone gives, and starts a search on a doubt."""
        tracker, grade, given = self._tracker, self._health.grade, self._given
        self._given = None
        converged = tracker.share >= _CONVERGED_SHARE and tracker.place.spread <= _CONVERGED_SPREAD
        if self.status is Status.SEARCHING and not (given or converged):
            return
        if grade is Grade.BAD or (grade is Grade.DOUBTFUL and self.status is Status.SEARCHING):
            self.status = Status.LOST
        elif grade is Grade.GOOD and (self.status is Status.SEARCHING or (converged and not self._search)):
            self.status = Status.TRACKING
        doubt = grade is not Grade.GOOD or (given and not self._health.is_convincing(observation, verdict))
        if not self._recovers:
            self._search = None
        elif (doubt or self.status is Status.LOST) and not self._search:
            self._search, self._calm = Search(self._executor, self._trusted or self._predicted), 0.0

    def _continue_first_search(self, search: Search, observation: Observation, look: Look) -> None:
        search.weigh(observation, look, self._tracker.gaussian_motion, 0.0, True)
        if not self._is_found(search, observation):
            search.sweep_if_due(observation, 0.0)
        if not (rivals := search.rivals):
            return
        self.fit, self._has_pose = rivals.verdict(0).fit, True
        if self._is_found(search, observation):
            self._move_to(rivals, observation)
        else:
            self._tracker.start_among(rivals.poses, rivals.covariances, rivals.weights, rivals.estimate())

    def _is_found(self, search: Search, observation: Observation) -> bool:
        if not (search.rivals and search.decided):
            return False
        return self._health.grade_of(observation, search.rivals.verdict(0)) is Grade.GOOD

    def _continue_recovery(self, search: Search, observation: Observation, verdict: Verdict, look: Look) -> None:
        lost, good = self.status is Status.LOST, self._health.grade is Grade.GOOD
        search.weigh(observation, look, self._tracker.gaussian_motion, verdict.score, lost)
        if not (good and search.rivals) and not self._is_found(search, observation):
            search.sweep_if_due(observation, verdict.score)
        self._calm, self._challenger = self._calm + look.novelty if good else 0.0, None
        if not (rivals := search.rivals):
            return
        convincing = self._health.is_convincing(observation, rivals.verdict(0))
        elsewhere = rivals.elsewhere(self._tracker.place)[0]
        gain, streak = (rivals.gain[0], rivals.streak[0]) if convincing and elsewhere else (0.0, 0)
        if streak >= _STREAK and gain >= _GAIN_TO_DISTRUST:
            self.status = Status.LOST
        if self.status is Status.LOST and gain >= _GAIN_TO_MOVE:
            self._challenger = rivals
            if streak >= _STREAK and search.decided:
                self._move_to(rivals, observation)
        elif not elsewhere and self._is_found(search, observation) and (lost or good):
            self._move_to(rivals, observation) if lost else self._end_search()
        elif good and not gain and (not lost or not convincing or self._calm >= _CALM):
            self._end_search()

    def _move_to(self, rivals: Rivals, observation: Observation) -> None:
        self._tracker.start_at(rivals.place(0))
        self._tracker.correct(observation, False)
        self._enter(Status.TRACKING, None)
        self._steady, self.fit = True, rivals.verdict(0).fit

    def _end_search(self) -> None:
        self._enter(Status.TRACKING, None)
        self._steady = True
