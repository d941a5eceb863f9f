"""Keeps the status, and decides when to search and when to move the filter to another place."""

from __future__ import annotations

from concurrent.futures import Executor

from pf_localization.estimate import Status
from pf_localization.geometry import Pose, compose
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import Observation, Verdict
from pf_localization.settings import Settings
from pf_localization.tracking.gate import Look
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.contest import Contest, Outcome
from pf_localization.trust.health import Grade, Health
from pf_localization.trust.nearby import best_nearby
from pf_localization.trust.rivals import Rivals
from pf_localization.trust.search import Search

_VAGUE = 1.0  # metres; an initial pose that is less sure is only a hint for a search
_TOO_WIDE = 2.0  # metres; a pose that is less sure cannot be trusted
_SLIP = diagonal(0.35, 0.25)  # how far a bump or slipping wheels may take the robot
_LOST = diagonal(1.0, 0.5)  # added to the covariance of a lost pose
_SNAP_LEAD, _SLIP_LEAD = 0.05, 0.25  # of score, for a nearby pose to replace an initial one, and a tracked one


class Supervisor:
    status: Status
    _fallback: Place | None  # what `held` answers while the tracker's own estimate will not do
    _has_guess: bool
    _unchecked: bool  # the pose was given, and no reading has checked it yet

    def __init__(self, tracker: Tracker, settings: Settings, executor: Executor | None) -> None:
        self._tracker, self.settings, self._executor = tracker, settings, executor
        self._health = Health()
        self._search: Search | None = None  # while there is no pose
        self._contest: Contest | None = None  # while there is one, and it is in doubt
        self.fit = 0.0
        self.search()

    @property
    def settled(self) -> bool:
        """Whether the pose is trusted, and the last reading did not rule it out."""
        return self.status is Status.TRACKING and self._fallback is None

    @property
    def calm(self) -> bool:
        return self.settled and not self._contest and not self._health.in_doubt

    def is_startled_by(self, observation: Observation | None, step: Pose) -> bool:
        """A glance at a reading that the gate held back, so that a robot that is carried off says so at once."""
        if observation is None:
            return False
        place = self._tracker.place
        verdict = observation.judge(Place(compose(place.pose, step), place.covariance))
        return self._health.is_startling(observation, verdict)

    def estimate(self) -> Place | None:
        """The best guess."""
        if self.status is not Status.LOST:
            return self._tracker.place if self._has_guess else None
        pose, covariance = self._tracker.place
        if self._contest and (favourite := self._contest.favourite()):
            pose, covariance = favourite
        return Place(pose, covariance + _LOST)

    def held(self) -> Place | None:
        """The last pose that was given or trusted, carried on by odometry."""
        return self._tracker.place if self.settled else self._fallback

    def search(self) -> None:
        self._tracker.spread()
        self._enter(Status.SEARCHING)
        self._has_guess = False
        if self.settings.global_search:
            self._search = self._new_search(None)

    def start_at(self, place: Place) -> None:
        self._tracker.start_at(place)
        self._enter(Status.SEARCHING)
        self._fallback, self._unchecked = place, place.spread <= _VAGUE
        if not self._unchecked and self.settings.global_search:
            self._search = self._new_search(place)

    def predict(self, step: Pose) -> None:
        tracker = self._tracker
        tracker.predict(step)
        self._fallback = self._fallback and tracker.gaussian_motion.carried(self._fallback, step)
        if search := self._contest.search if self._contest else self._search:
            search.predict(step)
        if self.status is Status.TRACKING and tracker.place.spread > _TOO_WIDE:
            self.status, self._fallback = Status.LOST, self.held()

    def correct(self, observation: Observation, look: Look) -> None:
        if self._search:
            self._continue_search(self._search, observation, look)
            return
        tracker, health, held = self._tracker, self._health, self.held()
        if self.settled:
            observation.expect(tracker.place)
        tracker.correct(observation, look.weigh)
        verdict = self._look_nearby(observation, observation.judge(tracker.place), held)
        health.note(observation, verdict, look)
        self.fit, self._has_guess = verdict.fit, True
        self._grade(observation, verdict, held)
        self._fallback = held if self.status is not Status.TRACKING or health.ruled_out else None
        if self._contest:
            self._continue_contest(self._contest, observation, look, verdict)
        elif look.weigh and self.settled:
            observation.trust()
        if self.settled:
            tracker.trust()
            health.learn(observation, verdict, look)

    def _enter(self, status: Status) -> None:
        if search := self._contest.search if self._contest else self._search:
            search.cancel()
        self._health.reset()
        self._tracker.distrust()
        self.status, self._search, self._contest = status, None, None
        self._fallback, self._has_guess, self._unchecked = None, True, False

    def _new_search(self, hint: Place | None) -> Search:
        return Search(self._health, self._tracker, self._executor, hint)

    def _look_nearby(self, observation: Observation, verdict: Verdict, held: Place | None) -> Verdict:
        """Snaps an initial pose onto the map, and catches a robot that slipped."""
        if self._unchecked:
            wanted, lead = self.settings.refine_pose, _SNAP_LEAD
        else:
            wanted, lead = self.status is Status.TRACKING and self.settings.recovery_model == "search", _SLIP_LEAD
            wanted = wanted and self._health.is_contradicted(observation, verdict)
        found = held and wanted and best_nearby(observation, Place(held.pose, held.covariance + _SLIP))
        if found and found[1].score >= verdict.score + lead and self._health.is_convincing(observation, found[1]):
            self._tracker.start_at(found[0])
            self._tracker.correct(observation, weigh=False)
            return found[1]
        return verdict

    def _grade(self, observation: Observation, verdict: Verdict, held: Place | None) -> None:
        """Sets the status that health alone gives, and opens a contest on a doubt."""
        grade, given, converged = self._health.grade, self._unchecked, self._tracker.converged
        self._unchecked = False
        if self.status is Status.SEARCHING and (given or converged):
            self.status = Status.TRACKING if grade is Grade.GOOD else Status.LOST
        elif self.status is Status.TRACKING and grade is Grade.BAD:
            self.status = Status.LOST
        elif self.status is Status.LOST and grade is Grade.GOOD and converged and not self._contest:
            self.status = Status.TRACKING
        doubt = self._health.in_doubt or (given and self._health.is_unconvincing(observation, verdict))
        if self.settings.recovery_model != "search" or self.status is Status.SEARCHING:
            self._contest = None
        elif (doubt or self.status is Status.LOST) and not self._contest:
            self._contest = Contest(self._new_search(held), self._health)

    def _continue_search(self, search: Search, observation: Observation, look: Look) -> None:
        search.correct(observation, look)
        if not (rivals := search.rivals):
            return
        self.fit, self._has_guess = rivals.verdict(0).fit, True
        if search.decided:
            self._move_to(rivals, observation)
        else:
            self._tracker.start_among(rivals.poses, rivals.covariances, rivals.weights, rivals.estimate())

    def _continue_contest(self, contest: Contest, observation: Observation, look: Look, verdict: Verdict) -> None:
        contest.correct(observation, look, self._tracker.place, verdict, self.status is Status.LOST)
        if contest.outcome is Outcome.BEATEN:
            self.status, self._fallback = Status.LOST, self.held()
        elif contest.outcome is Outcome.KEEP and self._tracker.place.spread <= _TOO_WIDE:
            self._enter(Status.TRACKING)
        elif contest.outcome is Outcome.MOVE and contest.search.rivals:
            self._move_to(contest.search.rivals, observation)

    def _move_to(self, rivals: Rivals, observation: Observation) -> None:
        self._tracker.start_at(rivals.place(0))
        self._tracker.correct(observation, weigh=False)
        self._enter(Status.TRACKING)
        self.fit = rivals.verdict(0).fit
