"""Every place where the robot might be, each followed by odometry and matching, with the evidence for it."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel
from pf_localization.particles.place import Place, offsets, scatter
from pf_localization.sensors.observation import FULL_STRENGTH, Observation, Verdict
from pf_localization.tracking.gate import Look

MOST_RIVALS = 400
_HOPELESS = 30.0  # log-evidence behind the leader
_SAME = (0.3, 0.25)  # metres and radians within which two rivals are one
_ELSEWHERE = (0.75, 0.4)  # and beyond which one contradicts another
_NOISE = 0.005  # scores that differ by less are equal: twin rooms fall on the grid differently
_SLIGHT_LEAD = 0.1  # of score; less is no reason to leave the pose in use
_PLAIN_LEAD = 0.35  # more is one even while the robot stands
_FREEDOM = 1.5  # measurements that some pose or other always explains
_FORGETTING = 0.01  # per fresh view


@dataclass
class Rivals:
    """Sorted by evidence. A view counts once however long it lasts, and adds to the past as the robot moves on."""

    poses: Array
    covariances: Array
    verdicts: Array  # smoothed over the last readings
    prior: Array  # these three are log-evidence
    past: Array
    present: Array
    gain: Array  # log-evidence over the pose in use, since it last fell behind that pose
    streak: Array  # readings since then

    @classmethod
    def proposed(cls, observation: Observation, poses: Array, covariances: Array, held: float) -> Rivals:
        """`held` is the score of the pose in use, here and below."""
        poses, covariances, verdicts = observation.follow(poses, covariances)
        scores = verdicts[:, 0] - verdicts[:, 0].max(initial=-math.inf)
        prior, past, gain, streak = np.zeros((4, len(poses)))
        rivals = cls(poses, covariances, verdicts, prior, past, _evidence(observation, scores), gain, streak)
        rivals._challenge(observation, verdicts[:, 0] - held, 1.0)
        return rivals

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def evidence(self) -> Array:
        """A rival's prior lapses as its fit falls from 90% to 60% of the best."""
        fits = self.verdicts[:, 1] / self.verdicts[:, 1].max(initial=1e-9)
        return np.asarray(self.prior * np.clip((fits - 0.6) / 0.3, 0, 1) + self.past + self.present)

    @property
    def weights(self) -> Array:
        weights = np.exp(self.evidence - self.evidence.max())
        return np.asarray(weights / weights.sum())

    def place(self, index: int) -> Place:
        return Place(tuple(self.poses[index].tolist()), self.covariances[index].copy())

    def verdict(self, index: int) -> Verdict:
        return Verdict(*self.verdicts[index].tolist())

    def estimate(self) -> Place:
        """The leader, with a covariance that spans the others."""
        pose, covariance = self.place(0)
        return Place(pose, covariance + scatter(self.poses, self.weights, pose))

    def elsewhere(self, place: Place) -> Array:
        """Which rivals contradict that place."""
        difference = offsets(self.poses, place.pose)
        return np.asarray((np.hypot(*difference.T[:2]) > _ELSEWHERE[0]) | (abs(difference[:, 2]) > _ELSEWHERE[1]))

    def lead(self) -> float:
        """The log-odds of the leader against the best that contradicts it."""
        others = self.evidence[self.elsewhere(self.place(0))]
        return float(self.evidence[0] - others.max()) if len(others) else _HOPELESS

    def weigh(self, observation: Observation, look: Look, held: float, lost: bool) -> None:
        self.poses, self.covariances, verdicts = observation.follow(self.poses, self.covariances)
        self.past += look.novelty * (self.present - _FORGETTING * self.past)
        self.present += max(look.weight, 0.3) * (_evidence(observation, verdicts[:, 0] - verdicts[0, 0]) - self.present)
        self.verdicts += max(look.weight, 0.3) * 0.6 * observation.strength / FULL_STRENGTH * (verdicts - self.verdicts)
        leads = verdicts[:, 0] - held
        self._challenge(observation, leads, np.where(lost | (leads > _PLAIN_LEAD), look.weight, look.novelty))

    def joined(self, others: Rivals) -> Rivals:
        return Rivals(*(np.concatenate([getattr(self, row.name), getattr(others, row.name)]) for row in fields(self)))

    def only(self, index: Array) -> Rivals:
        return Rivals(*(getattr(self, row.name)[index] for row in fields(self)))

    def pruned(self, hopeless: float = _HOPELESS) -> Rivals:
        """Sorted again, without twins and without the hopeless."""
        evidence = self.evidence
        order = np.argsort(-evidence, kind="stable")
        order = order[evidence[order] >= evidence.max(initial=-math.inf) - hopeless]
        return self.only(order[: _keep_distinct(self.poses, order)])

    def _challenge(self, observation: Observation, leads: Array, weights: Array | float) -> None:
        spare = max(observation.strength - _FREEDOM, 0.1)
        self.gain = np.clip(self.gain + weights * spare * (leads - _SLIGHT_LEAD), 0, _HOPELESS)
        self.streak = np.where(self.gain > 0, self.streak + 1, 0)


def _evidence(observation: Observation, leads: Array) -> Array:
    return np.asarray(observation.strength * (leads - np.clip(leads, -_NOISE, _NOISE)))


@kernel
def _keep_distinct(poses: Array, order: Array) -> int:
    """Moves to the front of `order` each pose that is unlike all before it, and returns their count."""
    kept = 0
    for i in order:
        distinct = kept < MOST_RIVALS
        for j in order[: kept if distinct else 0]:
            if (poses[i, 0] - poses[j, 0]) ** 2 + (poses[i, 1] - poses[j, 1]) ** 2 < _SAME[0] ** 2:
                distinct &= math.cos(poses[i, 2] - poses[j, 2]) < math.cos(_SAME[1])
        if distinct:
            order[kept] = i
            kept += 1
    return kept
