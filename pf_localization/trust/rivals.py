"""Weighs places where the robot might be: each is followed back through the window, and the evidence adds up.

A place's log-odds are its prior plus that evidence. "None of these" needs odds on the same scale, and the best place on
a wrong map fits by chance. The runner-up shows how well chance does with these very readings, so it gives those odds.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import Array, Pose
from pf_localization.motion.step import Step
from pf_localization.particles.distinct import distinct
from pf_localization.particles.low_variance import low_variance
from pf_localization.particles.place import Place, draw, offsets, scatter
from pf_localization.sensors.observation import Candidates, Earlier
from pf_localization.trust.anchor import Anchor
from pf_localization.trust.confidence import log_sum
from pf_localization.trust.prior import Prior, anywhere
from pf_localization.trust.window import Frame

MOST_RIVALS = 40
HOPELESS = 20.0  # log-odds behind the best
_APART = 0.6  # metres beyond which one place contradicts another: just over the alert limit
_APART_TURN = 0.4  # or radians
_FAVOURED = 1.0  # log-odds above those of just any place, from which a rival counts as near the prior's place
_CUT = math.log(1 / 150)  # that odometry failed unseen at a given frame, so that the earlier ones are of no use
_WORST_RECORD = -4.0  # log-odds; a place that a sweep has only just found has it too


class Standing(NamedTuple):
    """Of one pose among the rivals."""

    own: float  # log-odds, on the rivals' scale
    none: float  # those of the robot being at none of them
    rivalry: float  # the log-odds of all that contradict the pose, against it
    distance: float  # metres to the strongest of those
    scatter: Array  # 3x3, of them all about the pose


class Rivals(NamedTuple):
    """Sorted by their odds."""

    poses: Array
    covariances: Array
    favour: Array  # by how much each one's prior log-odds exceed those of just any place
    log_odds: Array  # the prior and the window's evidence
    record: Array  # the evidence that has left the window, against the best. It is rough, and only picks the guess
    least_none: float = fitted.LEAST_NONE  # the least log-odds of "none of these"

    @classmethod
    def unrecorded(cls, poses: Array, covariances: Array, favour: Array, log_odds: Array) -> Rivals:
        return cls(poses, covariances, favour, log_odds, np.zeros(len(poses)))

    @property
    def columns(self) -> tuple[Array, ...]:
        return self.poses, self.covariances, self.favour, self.log_odds, self.record

    @property
    def weights(self) -> Array:
        weights = np.exp(self.log_odds - self.log_odds[0])
        return np.asarray(weights / weights.sum())

    @property
    def is_favoured(self) -> bool:
        """Whether the best lies near the prior's place."""
        return bool(self.favour[0] >= _FAVOURED)

    def best(self) -> Place:
        """By the window."""
        return self._place(0)

    def guess(self) -> Place:
        """The best by all that has been seen. A corridor may look alike for longer than the window."""
        return self._place(int((self.log_odds + self.record).argmax()))

    def standing(self, pose: Pose, own: float | None = None) -> Standing:
        """Of the rival at that pose.

        With `own`, of a pose that has those log-odds by other means. Rivals near the prior's place then count for it.
        """
        against = _apart(self.poses, pose)
        if own is not None:
            against &= self.favour < _FAVOURED
        rivals = np.flatnonzero(against)
        own = float(self.log_odds[~against].max(initial=-math.inf if own is None else own))
        runner_up = float(self.log_odds[rivals[0]]) if len(rivals) else own - HOPELESS
        none = log_sum(fitted.RUNNER_UP_WEIGHT * runner_up, self.least_none)
        rivalry = float(np.logaddexp.reduce(self.log_odds[rivals], initial=-math.inf)) - own
        distance = math.dist(self.poses[rivals[0], :2], pose[:2]) if len(rivals) else 0.0
        return Standing(own, none, rivalry, distance, scatter(self.poses, self.weights, pose))

    def with_record_of(self, last: Rivals, share: float) -> Rivals:
        """Each takes over the record of the same place at the last weighing, and that share of its evidence then."""
        earned = last.record + share * (last.log_odds - last.log_odds[0])
        record = np.array([earned[~_apart(last.poses, pose)].max(initial=earned.min()) for pose in self.poses])
        return self._replace(record=np.maximum(record - record.max(), _WORST_RECORD))

    def sampled(self, count: int) -> tuple[Array, Array]:
        """Poses and equal weights that show them. The draws repeat, so that showing them changes no result."""
        rng = np.random.default_rng(0)
        chosen = low_variance(self.weights, count, rng)
        return draw(self.poses[chosen], self.covariances[chosen], rng), np.full(count, 1 / count)

    def moved(self, step: Step) -> Rivals:
        moved = self._replace(poses=self.poses.copy(), covariances=self.covariances.copy())
        step.carry(moved.poses, moved.covariances)
        return moved

    def only(self, indices: Array) -> Rivals:
        poses, covariances, favour, log_odds, record = (column[indices] for column in self.columns)
        return Rivals(poses, covariances, favour, log_odds, record, self.least_none)

    def _place(self, index: int) -> Place:
        return Place(tuple(self.poses[index].tolist()), self.covariances[index].copy())


def contradict(a: Pose, b: Pose) -> bool:
    return bool(_apart(np.array([a]), b)[0])


def earlier_than_first(frames: list[Frame]) -> list[Earlier]:
    return [Earlier(frame.observation, frames[0].step_to(frame).motion) for frame in frames[1:]]


def joined(*lists: Candidates | Place) -> Candidates:
    poses = [np.reshape(each[0], (-1, 3)) for each in lists]
    covariances = [np.reshape(each[1], (-1, 3, 3)) for each in lists]
    return Candidates(np.concatenate(poses), np.concatenate(covariances))


def anchored(anchor: Anchor, *by_the_views: Rivals) -> Rivals:
    """Weighs rivals by the fixes too. There may be none, if nothing is in view.

    "None of these" now has a place: the robot is at the anchor, and the map is of no use there. So that is a rival.
    """
    none = anchor.least_none
    if by_the_views:
        unanchored = _merged(*by_the_views)
        none = max(none, unanchored.standing(unanchored.best().pose).none)
    weighed = [each._replace(log_odds=each.log_odds + anchor.evidence(each.poses)) for each in by_the_views]
    unmapped = Rivals.unrecorded(*joined(anchor.place), np.zeros(1), np.array([none]))
    rivals = _merged(unmapped, *weighed)._replace(least_none=none)
    return rivals.only(_hopeful(rivals.log_odds, MOST_RIVALS))


def weigh(candidates: Candidates, frames: list[Frame], prior: Prior) -> Rivals:
    """The candidates hold at the first frame, and there is at least one."""
    area = frames[0].observation.area
    poses, covariances, evidence = frames[0].observation.follow(candidates)
    priors = prior.at(poses, area)
    rivals = Rivals.unrecorded(poses, covariances, priors - anywhere(area), priors + evidence)
    rivals = rivals.only(distinct(poses, np.argsort(-rivals.log_odds, kind="stable"), len(poses)))
    then = Candidates(rivals.poses.copy(), rivals.covariances.copy())
    cut_short = np.full(len(rivals.poses), -math.inf)  # the best odds of each, if the window is cut somewhere
    for count, (later, frame) in enumerate(itertools.pairwise(frames), start=2):
        kept = _hopeful(np.maximum(rivals.log_odds, cut_short), max(MOST_RIVALS, len(poses) // count))
        rivals = rivals.only(kept)
        cut_short = np.maximum(cut_short[kept], rivals.log_odds - rivals.favour + _CUT)
        then = Candidates(then.poses[kept], then.covariances[kept])
        later.step_to(frame).carry(*then)
        corrected = frame.observation.follow(then)
        then = Candidates(corrected.poses, corrected.covariances)
        rivals.log_odds[:] += frame.weight * corrected.scores
    rivals.favour[cut_short > rivals.log_odds] = 0.0
    rivals.log_odds[:] = np.maximum(rivals.log_odds, cut_short)
    return rivals.only(_hopeful(rivals.log_odds, MOST_RIVALS))


def _merged(*lists: Rivals) -> Rivals:
    poses, covariances, favour, log_odds, _ = map(np.concatenate, zip(*(each.columns for each in lists), strict=True))
    rivals = Rivals.unrecorded(poses, covariances, favour, log_odds)
    return rivals.only(distinct(poses, np.argsort(-log_odds, kind="stable"), len(poses)))


def _apart(poses: Array, pose: Pose) -> Array:
    x, y, turn = offsets(poses, pose).T
    return np.asarray((np.hypot(x, y) > _APART) | (np.abs(turn) > _APART_TURN))


def _hopeful(log_odds: Array, most: int) -> Array:
    order = np.argsort(-log_odds, kind="stable")[:most]
    return np.asarray(order[log_odds[order] >= log_odds[order[0]] - HOPELESS])
