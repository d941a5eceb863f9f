"""Finds the poses from which a few sightings look like a part of the landmark map."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.maps.landmark_index import LandmarkIndex
from pf_localization.particles.cloud import Particles

_ANCHORS = 3  # sightings that are each taken for every landmark in turn; one of them should be real
_HEADINGS, _PER_SECTOR = 120, 5
_SIGMA, _SIGMA_PER_METRE = 0.2, 0.04  # wide enough for the step between headings
_PENALTY = 3.0
_LANDMARKS_AT_ONCE = 1000  # bounds the memory
_MOST = 4000


def propose(index: LandmarkIndex, points: Array) -> Array:
    """The best poses, for two or more points in the base's frame. The first points serve as anchors."""
    headings = np.arange(_HEADINGS) * math.tau / _HEADINGS
    best = np.empty((0, 4))
    for anchor in points[:_ANCHORS]:
        sigmas = _SIGMA + _SIGMA_PER_METRE * np.hypot(*(points - anchor).T)
        sightings = np.column_stack([points, np.ones(len(points)), np.zeros(len(points)), sigmas, sigmas])
        turned = np.exp(1j * headings) * complex(*anchor)
        ring = np.column_stack([-turned.real, -turned.imag, headings])
        for begin in range(0, len(index.points), _LANDMARKS_AT_ONCE):
            centres = np.pad(index.points[begin : begin + _LANDMARKS_AT_ONCE], ((0, 0), (0, 1)))
            poses = (centres[:, None] + ring).reshape(-1, 3)
            scores = index.log_likelihoods(Particles(poses), sightings, _PENALTY)
            peaks = scores.reshape(-1, _PER_SECTOR).argmax(axis=1) + np.arange(0, len(scores), _PER_SECTOR)
            best = np.vstack([best, np.column_stack([poses[peaks], scores[peaks]])])
            best = best[np.argsort(-best[:, 3], kind="stable")[:_MOST]]
    return np.ascontiguousarray(best[:, :3])
