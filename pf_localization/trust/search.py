"""Finds rivals all over the map, and weighs them as the surroundings change. With an executor, all of it runs there."""

from __future__ import annotations

from concurrent.futures import Executor, Future

import numpy as np

from pf_localization.geometry import IDENTITY
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.particles.twins import distinct
from pf_localization.sensors.observation import KINDS, Observation, Turnover
from pf_localization.trust.prior import Hint, prior_odds
from pf_localization.trust.rivals import MOST_RIVALS, Rivals

_WEIGH_AFTER, _SWEEP_AFTER = 0.1, 0.6  # shares of the surroundings that are new
_FIRST_WAIT, _LONGEST_WAIT = 2.0, 60.0  # seconds after which the map is swept all the same; they double each time
_LATE = 8.0  # log-odds behind the leader's past; the true place may have been missed or crowded out before
_STILL = Place(IDENTITY, np.zeros((3, 3)))


class Search:
    def __init__(self, executor: Executor | None) -> None:
        self.rivals: Rivals | None = None
        self._executor = executor
        self._job: Future[Rivals | None] | None = None
        self._moved = _STILL  # since the job began
        self._weighed: list[Turnover | None] = [None] * KINDS
        self._swept: list[Turnover | None] = [None] * KINDS
        self._waited, self._wait = 0.0, _FIRST_WAIT

    def predict(self, step: Step, seconds: float) -> None:
        self._waited += seconds
        if self._job:
            self._moved = step.carried(self._moved)
        if self.rivals:
            step.carry(self.rivals.poses, self.rivals.covariances)

    def correct(self, observation: Observation, hint: Hint | None) -> bool:
        """Returns whether the rivals' odds have changed."""
        if self._job:
            return self._collect()
        kind, now = observation.kind, observation.turnover
        weighed, swept = self._weighed[kind], self._swept[kind]
        overdue = self._waited >= self._wait
        sweep = overdue or not swept or now.learnt - swept.learnt >= (_SWEEP_AFTER if self.rivals else _WEIGH_AFTER)
        if not sweep and weighed and now.learnt - weighed.learnt < _WEIGH_AFTER:
            return False
        if sweep:
            self._swept[kind], self._waited = now, 0.0
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        self._weighed[kind] = now
        last = weighed or now
        change = Turnover(min(now.learnt - last.learnt, 1.0), min(now.forgotten - last.forgotten, 1.0))
        if not self._executor:
            self.rivals = _weigh(observation, self.rivals, change, sweep, hint)
            return True
        observation.freeze()
        rivals = self.rivals and self.rivals.only(np.arange(len(self.rivals.poses)))
        self._job, self._moved = self._executor.submit(_weigh, observation, rivals, change, sweep, hint), _STILL
        return False

    def discount(self, odds: float) -> None:
        """Says that "none of these places" has gained that much on them all."""
        if self.rivals:
            self.rivals.past[:] -= odds

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _collect(self) -> bool:
        if not (self._job and self._job.done()):
            return False
        job, self._job = self._job, None
        self.rivals = rivals = job.result()
        if rivals:
            Step(*self._moved).carry(rivals.poses, rivals.covariances)
        return True


def _weigh(
    observation: Observation, rivals: Rivals | None, change: Turnover, sweep: bool, hint: Hint | None
) -> Rivals | None:
    rivals = rivals and rivals.weighed(observation, change).pruned()
    if not sweep:
        return rivals
    poses, covariances = observation.propose_everywhere()
    if not len(poses):
        return rivals
    if hint:
        poses, covariances = np.vstack([poses, [hint.place.pose]]), np.vstack([covariances, [hint.place.covariance]])
    found = Rivals.unweighed(poses, covariances).weighed(observation, Turnover())
    found.prior[:] = prior_odds(found.poses, observation.area, hint)
    found = found.pruned()
    if rivals:
        other_kinds = np.delete(rivals.present[0], observation.kind).sum()
        found.past[:] = max(rivals.past[0] + other_kinds - _LATE, 0.0)
        found.record[:] = rivals.record[0] - _LATE / 2
        found = rivals.joined(found)  # those that are rivals already keep their own past
        found = found.only(distinct(found.poses, np.arange(len(found.poses)), 2 * MOST_RIVALS + 1))
    return found.pruned()
