"""A search of the whole map that lasts until the evidence picks one place."""

from __future__ import annotations

import math
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, compose
from pf_localization.particles.place import Place, diagonal, squared_distances
from pf_localization.sensors.observation import Observation
from pf_localization.tracking.gate import Look
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.health import Grade, Health
from pf_localization.trust.rivals import MOST_RIVALS, Rivals

# Log-evidence:
_MARGIN = 4.0  # by which a place that fits perfectly must lead all others
_MARGIN_PER_MISFIT = 10.0  # and more for one that does not: the true place may be missing, or changed
_MARGIN_PER_ROOT_VIEW, _LONG_SEARCH = 1.2, 36.0  # and more the longer it takes: the map's errors add up too
_HINT = 10.0  # for being where the robot was thought to be

_FAR_BETTER = 0.25  # of score
_AGREEMENTS = 2
_HINT_SLACK = diagonal(1.5, 0.8)
_SWEEP_AGAIN = 2.0  # fresh views, or seconds while standing; the seconds double each time
_LONGEST_WAIT = 30.0
_CROWD, _CROWD_LOOK = 100, 0.5  # more rivals than this are followed only once a look has this weight


class _Seen(NamedTuple):
    """The novelty and the weight of several looks together."""

    novelty: float = 0.0
    weight: float = 0.0

    def plus(self, look: Look) -> _Seen:
        return _Seen(self.novelty + look.novelty, self.weight + look.weight)


class Search:
    """Sweeps the map for rivals, and again whenever they may have missed the true place."""

    def __init__(self, health: Health, tracker: Tracker, executor: Executor | None, hint: Place | None = None) -> None:
        self._health, self._tracker, self._executor, self._hint = health, tracker, executor, hint
        self.rivals: Rivals | None = None
        self.decided = False  # whether the leader fits, and is clear of all its rivals
        self._overflowed = False  # more places fitted than can be followed
        self._sweep: Future[Rivals] | None = None
        self._moved_since_sweep = IDENTITY
        self._views = self._wait = 0.0
        self._agreements, self._views_at_sweep = 0, 0.0  # sweeps in a row whose best was the leader, or the hint
        self._since_sweep = self._since_following = _Seen()

    def predict(self, step: Pose) -> None:
        self._moved_since_sweep = compose(self._moved_since_sweep, step)
        if self.rivals:
            self._tracker.gaussian_motion.carry(self.rivals.poses, self.rivals.covariances, step)
        if self._hint:
            self._hint = self._tracker.gaussian_motion.carried(self._hint, step)

    def correct(self, observation: Observation, look: Look, held: float = 0.0, lost: bool = True) -> None:
        """`held` is the score of the pose in use, if there is one."""
        self._since_sweep = self._since_sweep.plus(look)
        if self._sweep and self._sweep.done():
            sweep, self._sweep = self._sweep, None
            found = sweep.result()
            self._tracker.gaussian_motion.carry(found.poses, found.covariances, self._moved_since_sweep)
            self._admit(found)
            self._since_following = _Seen(weight=_CROWD_LOOK)
        self._follow(observation, look, held, lost)
        if self._overflowed or not self._leader_fits(observation):
            self._sweep_if_due(observation, held)
        self.decided = not self._overflowed and self._leader_fits(observation) and self._leader_is_clear()

    def cancel(self) -> None:
        if self._sweep:
            self._sweep.cancel()

    @property
    def _margin(self) -> float:
        return _MARGIN + _MARGIN_PER_ROOT_VIEW * math.sqrt(min(self._views, _LONG_SEARCH))

    def _leader_fits(self, observation: Observation) -> bool:
        """On an outdated map nothing fits well, so a place that sweep after sweep finds best may fit less."""
        worst = Grade.DOUBTFUL if self._agreements >= _AGREEMENTS else Grade.GOOD
        return bool(self.rivals and self._health.grade_of(observation, self.rivals.verdict(0)) <= worst)

    def _leader_is_clear(self) -> bool:
        rivals = self.rivals
        return bool(rivals and rivals.lead() >= self._margin + _MARGIN_PER_MISFIT * (1 - rivals.verdict(0).fit))

    def _follow(self, observation: Observation, look: Look, held: float, lost: bool) -> None:
        if not self.rivals:
            return
        self._since_following = seen = self._since_following.plus(look)
        if len(self.rivals) > _CROWD and seen.weight < _CROWD_LOOK:
            return
        self.rivals.weigh(observation, Look(True, min(seen.novelty, 1.0), min(seen.weight, 1.0)), held, lost)
        self.rivals = self.rivals.pruned(2 * self._margin + _MARGIN_PER_MISFIT)
        self._views += seen.novelty
        self._since_following = _Seen()

    def _sweep_if_due(self, observation: Observation, held: float) -> None:
        standing = self._since_sweep.novelty < _SWEEP_AGAIN
        if self._sweep or (standing and self._since_sweep.weight < self._wait):
            return
        self._wait = min(max(2 * self._wait if standing else 0.0, _SWEEP_AGAIN), _LONGEST_WAIT)
        self._since_sweep, self._moved_since_sweep = _Seen(), IDENTITY
        if self._executor:
            self._sweep = self._executor.submit(_sweep, observation, self._hint, held)
        else:
            self._admit(_sweep(observation, self._hint, held))

    def _admit(self, found: Rivals) -> None:
        """Places that only a later sweep found start behind, unless they fit far better or had no room before."""
        if not found:
            self._wait = 0.0
            return
        self._count_agreement(found)
        lead = found.verdict(0).score - self.rivals.verdict(0).score if self.rivals else 0.0
        late = 0.0 if self._overflowed else -self._margin if lead > _FAR_BETTER else self._margin
        self._overflowed = len(found) == MOST_RIVALS and found.evidence[0] - found.evidence[-1] < 1
        if self.rivals:
            found.past += self.rivals.past[0] - late
            found.present += self.rivals.present[0]
            found = self.rivals.joined(found).pruned()
        self.rivals = found

    def _count_agreement(self, found: Rivals) -> None:
        """The same view again is no second opinion, unless the hint was the first."""
        best, moved = int(found.verdicts[:, 0].argmax()), self._views - self._views_at_sweep >= 1
        self._views_at_sweep = self._views
        if self._hint and not found.elsewhere(self._hint)[best]:
            self._agreements += 1
        elif self.rivals and not found.elsewhere(self.rivals.place(0))[best]:
            self._agreements += moved
        else:
            self._agreements = 0


def _sweep(observation: Observation, hint: Place | None, held: float) -> Rivals:
    poses, covariances = observation.propose_everywhere()
    if hint and len(poses):
        poses, covariances = np.vstack([poses, [hint.pose]]), np.vstack([covariances, [hint.covariance]])
    found = Rivals.proposed(observation, poses, covariances, held)
    if hint:
        squared = squared_distances(found.poses, Place(hint.pose, hint.covariance + _HINT_SLACK))
        found.prior = _HINT * np.exp(-np.minimum(squared, 100) / 2)
    return found.pruned()
