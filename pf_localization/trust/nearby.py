"""Looks for a better pose near the one in use: after a rough click, a long blind stretch, or a drag by moved things."""

from __future__ import annotations

import itertools
import math

import numpy as np

from pf_localization.particles.distinct import distinct
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import LOG_SHARES, Candidates
from pf_localization.trust.anchor import Anchor
from pf_localization.trust.prior import Prior
from pf_localization.trust.rivals import Rivals, earlier_than_first, joined
from pf_localization.trust.window import Frame, Window

NEAR_KEYFRAMES = 6  # half the window, since this runs inside the update
NEXT_DOOR = math.log(1e-4)  # assumed log-odds of a look-alike close by, such as the next aisle; only fixes can show it
_SLIP = diagonal(0.35, 0.2)  # how far beyond its covariance the pose is looked for
_SIGMAS = 3.0
_FIXED = diagonal(0.1, 0.05)  # how far scan matching may move the expected pose, which is a candidate too
_WIDEST = 3.0  # metres or radians


def proposed_around(place: Place, frames: list[Frame]) -> Candidates:
    """Poses within the reach of a place's covariance, from which the frames fit the map."""
    around = Place(place.pose, place.covariance + _SLIP)
    radius = min(_SIGMAS * around.spread, _WIDEST)
    turn = min(_SIGMAS * math.sqrt(around.covariance[2, 2]), _WIDEST)
    return frames[0].observation.propose_near(place.pose, radius, turn, earlier_than_first(frames))


def rivals_nearby(window: Window, in_use: Place, expected: Place, anchor: Anchor | None = None) -> Rivals | None:
    """Around the expected pose. The pose in use is among them. None if the sensor proposes none."""
    frames = window.frames(NEAR_KEYFRAMES)
    proposed = proposed_around(expected, frames)
    if not len(proposed.poses):
        return None
    candidates = joined(in_use, Place(expected.pose, _FIXED), proposed, *([anchor.place] if anchor else []))
    poses, covariances, evidence = frames[0].observation.follow(candidates, tracked=True)
    then = Candidates(poses.copy(), covariances.copy())
    for later, frame in itertools.pairwise(frames):
        later.step_to(frame).carry(*then)
        corrected = frame.observation.follow(then, tracked=True)
        then = Candidates(corrected.poses, corrected.covariances)
        evidence += frame.weight * corrected.scores
    priors = Prior(expected, 0.0).near_log_odds(poses)
    if anchor:
        priors = np.logaddexp(priors, NEXT_DOOR) + anchor.among_neighbours(poses)
    log_odds = priors + np.logaddexp.reduce(evidence + LOG_SHARES, axis=1)
    rivals = Rivals.unrecorded(poses, covariances, np.zeros(len(poses)), log_odds)
    return rivals.only(distinct(poses, np.argsort(-log_odds, kind="stable"), len(poses)))
