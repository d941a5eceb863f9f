"""Weighs the pose in use against others close to it: after a rough click, or where a change has dragged it off."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.particles.place import Place, diagonal, offsets, scatter, squared_distances
from pf_localization.particles.twins import distinct
from pf_localization.sensors.observation import Observation

_SLIP = diagonal(0.35, 0.2)  # how far off a pose may be for all that its covariance says
_SLIP_ODDS = math.log(0.02)  # that it is
_FIXED = diagonal(0.02, 0.01)  # for the prediction as it is, from which matching may have slid
_FIT_NOISE = 0.1
_SIGMAS = 3.0
_WIDEST, _WIDEST_TURN = 3.0, 3.1  # metres and radians
_SAME = 0.15  # metres and radians; matching alone covers that much


class Nearby(NamedTuple):
    better: Place | None  # than the pose in use
    evidence: float  # at the likeliest
    scatter: Array  # 3x3, of them all about the likeliest


def weigh_nearby(observation: Observation, predicted: Place, pose: Pose, evidence: float) -> Nearby:
    """Within three deviations of the prediction. `pose` is the one in use, and has that evidence."""
    around = Place(predicted.pose, predicted.covariance + _SLIP)
    radius = min(_SIGMAS * around.spread, _WIDEST)
    turn = min(_SIGMAS * float(around.covariance[2, 2]) ** 0.5, _WIDEST_TURN)
    poses, covariances = observation.propose_near(around, radius, turn)
    if not len(poses):
        return Nearby(None, evidence, np.zeros((3, 3)))
    poses, covariances, found = observation.follow(
        np.vstack([poses, [predicted.pose]]), np.vstack([covariances, [_FIXED]])
    )
    same = np.abs(offsets(poses, pose)).max(axis=1) <= _SAME
    least_fit = observation.fit(pose) - _FIT_NOISE  # surroundings that drift has bent can fit where the scan does not
    others = ~same & np.array([observation.fit(each) >= least_fit for each in map(tuple, poses.tolist())])
    poses, covariances = np.vstack([[pose], poses[others]]), covariances[others]
    found = np.append(max(evidence, found[same].max(initial=evidence)), found[others])
    odds = (
        found + np.maximum(-squared_distances(poses, predicted), 2 * _SLIP_ODDS - squared_distances(poses, around)) / 2
    )
    kept = distinct(poses, np.argsort(-odds), len(poses))
    best, weights = kept[0], np.exp(odds[kept] - odds[kept[0]])
    likeliest = tuple(poses[best].tolist())
    better = Place(likeliest, covariances[best - 1]) if best else None
    return Nearby(better, float(found[best]), scatter(poses[kept], weights / weights.sum(), likeliest))
