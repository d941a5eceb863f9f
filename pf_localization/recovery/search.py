"""A search of the whole map that lasts until the evidence picks one place."""

from __future__ import annotations

from concurrent.futures import Executor, Future

import numpy as np

from pf_localization.filter.gate import Look
from pf_localization.filter.place import Place, diagonal, squared_distances
from pf_localization.geometry import IDENTITY, Pose, compose
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.recovery.rivals import MOST_RIVALS, Rivals
from pf_localization.sensors.observation import Observation

# Log-evidence:
_MARGIN = 4.5  # by which a place that fits perfectly must lead all others
_MARGIN_PER_MISFIT = 10.0  # and more for one that does not: the true place may be missing, or changed
_HINT = 8.0  # for being where the robot was thought to be
_LATE = 6.0  # against a place that only a later sweep found

_HINT_SLACK = diagonal(1.5, 0.8)
_SWEEP_AGAIN = 3.0  # fresh views, or seconds while standing; the seconds double each time
_LONGEST_WAIT = 30.0


class Search:
    """Sweeps the map for rivals, and again whenever they may have missed the true place."""

    def __init__(self, executor: Executor | None, hint: Place | None = None) -> None:
        self._executor, self._hint = executor, hint
        self.rivals: Rivals | None = None
        self._overflowed = False  # more places fitted than can be followed
        self._sweep: Future[Rivals] | None = None
        self._moved_since_sweep = IDENTITY
        self._wait = self._waited = self._views = 0.0

    @property
    def decided(self) -> bool:
        """Whether the leader is clear of all its rivals."""
        if not self.rivals or self._overflowed:
            return False
        return self.rivals.lead() >= _MARGIN + _MARGIN_PER_MISFIT * (1 - self.rivals.verdict(0).fit)

    def predict(self, step: Pose, motion: DifferentialMotion) -> None:
        self._moved_since_sweep = compose(self._moved_since_sweep, step)
        if self.rivals:
            motion.carry(self.rivals.poses, self.rivals.covariances, step)
        if self._hint:
            self._hint = motion.carried(self._hint, step)

    def weigh(self, observation: Observation, look: Look, motion: DifferentialMotion, held: float, lost: bool) -> None:
        """`held` is the score of the pose in use."""
        self._waited += look.weight
        self._views += look.novelty
        if self._sweep and self._sweep.done():
            sweep, self._sweep = self._sweep, None
            found = sweep.result()
            motion.carry(found.poses, found.covariances, self._moved_since_sweep)
            self._admit(found)
        if self.rivals:
            self.rivals.weigh(observation, look, held, lost)
            self.rivals = self.rivals.pruned()

    def sweep_if_due(self, observation: Observation, held: float) -> None:
        standing = self._views < _SWEEP_AGAIN
        if self._sweep or (standing and self._waited < self._wait):
            return
        self._wait = min(max(2 * self._wait if standing else 0.0, _SWEEP_AGAIN), _LONGEST_WAIT)
        self._waited = self._views = 0.0
        self._moved_since_sweep = IDENTITY
        if self._executor:
            self._sweep = self._executor.submit(_sweep, observation, self._hint, held)
        else:
            self._admit(_sweep(observation, self._hint, held))

    def cancel(self) -> None:
        if self._sweep:
            self._sweep.cancel()

    def _admit(self, found: Rivals) -> None:
        if not found:
            self._wait = 0.0
            return
        late = 0.0 if self._overflowed else _LATE
        self._overflowed = len(found) == MOST_RIVALS and found.evidence[0] - found.evidence[-1] < _MARGIN / 2
        if self.rivals:
            found.past += self.rivals.past[0] - late
            found.present += self.rivals.present[0]
            found = self.rivals.joined(found).pruned()
        self.rivals = found


def _sweep(observation: Observation, hint: Place | None, held: float) -> Rivals:
    poses, covariances = observation.propose_everywhere()
    if hint and len(poses):
        poses, covariances = np.vstack([poses, [hint.pose]]), np.vstack([covariances, [hint.covariance]])
    found = Rivals.proposed(observation, poses, covariances, held)
    if hint:
        squared = squared_distances(found.poses, Place(hint.pose, hint.covariance + _HINT_SLACK))
        found.prior = _HINT * np.exp(-np.minimum(squared, 100) / 2)
    return found.pruned()
