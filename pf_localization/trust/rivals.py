"""The places where the robot might be, each followed by dead reckoning and matching, with the evidence for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose, wrap
from pf_localization.particles.place import Place, offsets, scatter
from pf_localization.particles.twins import SAME, distinct
from pf_localization.sensors.observation import KINDS, Observation, Turnover

MOST_RIVALS = 120
_HOPELESS = 20.0  # log-odds behind the leader
BY_CHANCE = 3.0  # the evidence that the best place on a wrong map gets, view after view; it must not add up
_RECORD, _MOST_RECORD = 1.5, math.log(1000)  # its weight, and the most that it can outweigh
ELSEWHERE = (0.75, 0.4)  # metres and radians beyond which one place contradicts another


class Rivals(NamedTuple):
    """Sorted by their odds. All odds are logs, against the robot being at none of these places."""

    poses: Array
    covariances: Array
    prior: Array
    past: Array  # the evidence of what has left the surroundings
    record: Array  # how it has fared view by view. That counts surfaces again and again, so it only picks the guess
    present: Array  # (n, KINDS): the evidence of each sensor's surroundings

    @classmethod
    def unweighed(cls, poses: Array, covariances: Array) -> Rivals:
        return cls(
            poses,
            covariances,
            np.zeros(len(poses)),
            np.zeros(len(poses)),
            np.zeros(len(poses)),
            np.zeros((len(poses), KINDS)),
        )

    @property
    def odds(self) -> Array:
        return np.asarray(self.prior + self.past + self.present.sum(axis=1))

    @property
    def weights(self) -> Array:
        weights = np.exp(self.odds - self.odds.max())
        return np.asarray(weights / weights.sum())

    def leader(self) -> Place:
        return Place(tuple(self.poses[0].tolist()), self.covariances[0].copy())

    def estimate(self) -> Place:
        """The best guess, with a covariance that spans the others."""
        best = int((self.odds + np.maximum(self.record - self.record.max(), -_MOST_RECORD)).argmax())
        pose, covariance = tuple(self.poses[best].tolist()), self.covariances[best]
        return Place(pose, covariance + scatter(self.poses, self.weights, pose))

    def elsewhere(self, pose: Pose) -> Array:
        """Which rivals contradict that pose."""
        difference = offsets(self.poses, pose)
        return np.asarray((np.hypot(*difference.T[:2]) > ELSEWHERE[0]) | (abs(difference[:, 2]) > ELSEWHERE[1]))

    def leads_at(self, pose: Pose) -> bool:
        """Whether the leader is that very place."""
        return math.dist(self.poses[0, :2], pose[:2]) < SAME[0] and abs(wrap(self.poses[0, 2] - pose[2])) < SAME[1]

    def against(self, pose: Pose, within: float = math.inf) -> float:
        """The odds of all that contradict that pose and lie within those metres, "none of these" included."""
        distances = np.hypot(*(self.poses[:, :2] - pose[:2]).T)
        counted = self.elsewhere(pose) & (distances < within)
        return float(np.logaddexp.reduce(self.odds[counted], initial=0.0))

    def weighed(self, observation: Observation, change: Turnover) -> Rivals:
        """`change` is the turnover of the surroundings since they were last weighed."""
        poses, covariances, evidence = observation.follow(self.poses, self.covariances)
        present = self.present.copy()
        present[:, observation.kind] = evidence
        past = self.past + change.forgotten * self.present[:, observation.kind]
        past -= min(change.forgotten * BY_CHANCE, max(past[0], 0.0))
        record = self.record + _RECORD * change.learnt * (evidence - evidence.max())
        return Rivals(poses, covariances, self.prior, past, record - record.max(), present)

    def joined(self, others: Rivals) -> Rivals:
        return Rivals(*map(np.concatenate, zip(self, others, strict=True)))

    def only(self, index: Array) -> Rivals:
        return Rivals(*(column[index] for column in self))

    def pruned(self) -> Rivals:
        """Sorted again, without twins and without the hopeless."""
        odds = self.odds
        order = np.argsort(-odds, kind="stable")
        order = order[odds[order] >= odds.max(initial=-math.inf) - _HOPELESS]
        return self.only(distinct(self.poses, order, MOST_RIVALS))
