"""A search on behalf of a pose in doubt. A false jump is worse than a slow recovery, so that pose has the edge."""

from __future__ import annotations

from enum import Enum, auto

from pf_localization.particles.place import Place
from pf_localization.sensors.observation import Observation, Verdict
from pf_localization.tracking.gate import Look
from pf_localization.trust.health import Grade, Health
from pf_localization.trust.rivals import Rivals
from pf_localization.trust.search import Search

_STREAK = 3  # readings over which another place must beat the pose in use, and for which the robot stays lost
_GAIN_TO_MOVE, _GAIN_TO_DISTRUST = 3.0, 12.0  # log-evidence that it must gather meanwhile
_FAVOURED = 2.0  # log-evidence
_BRIEF_CALM, _CALM = 1.0, 10.0  # views or seconds of good fit that may end a contest, and that end an undecided one


class Outcome(Enum):
    OPEN = auto()
    BEATEN = auto()  # by the search's leader, which is not yet to be driven by
    MOVE = auto()  # to the search's leader
    KEEP = auto()  # the pose in use


class Contest:
    def __init__(self, search: Search, health: Health) -> None:
        self.search, self._health = search, health
        self.outcome = Outcome.OPEN
        self._calm, self._lost_for = 0.0, 0

    def correct(self, observation: Observation, look: Look, place: Place, verdict: Verdict, lost: bool) -> None:
        """`place` and `verdict` are those of the pose in use."""
        self.search.correct(observation, look, verdict.score, lost)
        self._calm = 0.0 if self._health.in_doubt else self._calm + look.weight
        self._lost_for += lost
        self.outcome = self._judge(observation, place, lost)

    def favourite(self) -> Place | None:
        """The leader, if it is a better guess than the pose in use and than its other rivals."""
        rivals = self.search.rivals
        return rivals.estimate() if self.outcome is Outcome.BEATEN and rivals and rivals.lead() > _FAVOURED else None

    def _judge(self, observation: Observation, place: Place, lost: bool) -> Outcome:
        rivals = self.search.rivals
        if not rivals:
            return self._kept_if_calm(unopposed=False)
        may_move = lost and self.search.decided and self._lost_for > _STREAK
        if rivals.elsewhere(place)[0]:
            return self._judge_challenger(observation, rivals, lost, may_move)
        return Outcome.MOVE if may_move else self._kept_if_calm(unopposed=self.search.decided or not lost)

    def _judge_challenger(self, observation: Observation, rivals: Rivals, lost: bool, may_move: bool) -> Outcome:
        """The leader is somewhere else than the pose in use."""
        convincing = self._health.is_convincing(observation, rivals.verdict(0))
        gain, lasting = rivals.gain[0] if convincing else 0.0, rivals.streak[0] >= _STREAK
        if lost and gain >= _GAIN_TO_MOVE:
            return Outcome.MOVE if may_move and lasting else Outcome.BEATEN
        hidden = not lost and self._health.grade is Grade.GOOD  # a crowd would explain the poor fit of the pose in use
        flawless = self._health.is_convincing(observation, rivals.verdict(0), least_fit=0.95)
        if gain >= _GAIN_TO_DISTRUST * (1 if lasting else 2) and rivals.streak[0] > 1 and (flawless or not hidden):
            return Outcome.BEATEN
        return Outcome.OPEN if gain else self._kept_if_calm(unopposed=not (lost and convincing))

    def _kept_if_calm(self, unopposed: bool) -> Outcome:
        return Outcome.KEEP if self._calm >= (_BRIEF_CALM if unopposed else _CALM) else Outcome.OPEN
