"""Whether a pose still fits, judged against what this map and this sensor usually reach.

A measurement that the map does not explain is weak evidence, since a crowd hides walls. One that the map rules out
is strong. So the fit has to all but vanish before it counts, while a few conflicts already raise a doubt.
"""

from __future__ import annotations

from enum import IntEnum

from pf_localization.sensors.observation import FULL_STRENGTH, Observation, Verdict
from pf_localization.tracking.gate import Look

_FIRST_FIT, _FIRST_CONFLICT = 0.8, 0.02  # what is usual until the map has shown otherwise
_LEARNING = 0.04  # per fresh view
_SMOOTHING = 0.6  # per fresh view
_RICH = 0.75  # of full strength
_STARTLING_FIT, _STARTLING_CONFLICT = 0.65, 0.1  # in one reading; this only starts a search
_DOUBTFUL_FIT, _BAD_FIT = 0.42, 0.2  # as shares of the usual fit
_DOUBTFUL_CONFLICT, _BAD_CONFLICT = 0.07, 0.3  # above the usual


class Grade(IntEnum):
    GOOD = 0
    DOUBTFUL = 1  # worth a search, but still to be trusted
    BAD = 2


class Health:
    def __init__(self) -> None:
        self._usual: dict[type, tuple[float, float]] = {}
        self.reset()

    def reset(self) -> None:
        """For a new pose. What is usual stays."""
        self._recent: tuple[float, float] | None = None
        self._startled = False
        self._ruled_out = 0.0  # grows over readings in a row that the map rules out; 1 is enough

    @property
    def grade(self) -> Grade:
        """Over the last few readings."""
        if self._ruled_out >= 1:
            return Grade.BAD
        return Grade.GOOD if self._recent is None else _grade(*self._recent)

    @property
    def in_doubt(self) -> bool:
        """Over the last few readings, or in the last alone if that was a rich one."""
        return self._startled or self.grade is not Grade.GOOD

    @property
    def ruled_out(self) -> bool:
        """Whether the map rules out the last reading."""
        return self._ruled_out > 0

    def grade_of(self, observation: Observation, verdict: Verdict) -> Grade:
        return _grade(*self._against_usual(observation, verdict))

    def is_startling(self, observation: Observation, verdict: Verdict) -> bool:
        """Whether this reading alone is cause for doubt."""
        fit, conflict = self._against_usual(observation, verdict)
        rich = observation.strength >= _RICH * FULL_STRENGTH
        return rich and (fit < _STARTLING_FIT or conflict > _STARTLING_CONFLICT)

    def is_contradicted(self, observation: Observation, verdict: Verdict) -> bool:
        """Whether the misfit is more than something in the way can explain."""
        return self._against_usual(observation, verdict)[1] > _DOUBTFUL_CONFLICT

    def is_unconvincing(self, observation: Observation, verdict: Verdict) -> bool:
        """Whether a reading is rich enough to confirm a pose, and does not."""
        return observation.strength >= _RICH * FULL_STRENGTH and not self.is_convincing(observation, verdict)

    def is_convincing(self, observation: Observation, verdict: Verdict, least_fit: float = 0.75) -> bool:
        """Whether a pose fits well enough, as a share of the usual, to leave another for it."""
        fit, conflict = self._against_usual(observation, verdict)
        return fit >= least_fit and conflict < _DOUBTFUL_CONFLICT

    def note(self, observation: Observation, verdict: Verdict, look: Look) -> None:
        fit, conflict = self._against_usual(observation, verdict)
        rate = observation.strength / FULL_STRENGTH
        self._ruled_out = self._ruled_out + rate * max(look.weight, 0.5) if conflict > _BAD_CONFLICT else 0.0
        self._startled = self.is_startling(observation, verdict)
        rate *= rate if self._recent is None else _SMOOTHING * look.weight  # a rich first reading decides alone
        old_fit, old_conflict = self._recent or (1.0, 0.0)
        self._recent = (old_fit + rate * (fit - old_fit), old_conflict + rate * (conflict - old_conflict))

    def learn(self, observation: Observation, verdict: Verdict, look: Look) -> None:
        fit, conflict = self._usual.get(type(observation), (_FIRST_FIT, _FIRST_CONFLICT))
        rate = _LEARNING * look.novelty
        self._usual[type(observation)] = (
            max(fit + rate * (verdict.fit - fit), 0.3),
            conflict + rate * (_conflict_share(verdict) - conflict),
        )

    def _against_usual(self, observation: Observation, verdict: Verdict) -> tuple[float, float]:
        fit, conflict = self._usual.get(type(observation), (_FIRST_FIT, _FIRST_CONFLICT))
        return verdict.fit / fit, _conflict_share(verdict) - conflict


def _conflict_share(verdict: Verdict) -> float:
    """Among the measurements that reached the map, so that a crowd does not change it."""
    return verdict.conflict / (verdict.conflict + verdict.fit + 0.05)


def _grade(fit: float, conflict: float) -> Grade:
    if fit < _BAD_FIT or conflict > _BAD_CONFLICT:
        return Grade.BAD
    return Grade.DOUBTFUL if fit < _DOUBTFUL_FIT or conflict > _DOUBTFUL_CONFLICT else Grade.GOOD
