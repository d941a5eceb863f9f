"""A pose with its uncertainty."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pf_localization.errors import InputError
from pf_localization.geometry import Array, Pose, as_array, as_pose, wrap

_LARGEST_VARIANCE = 1e6


class Place(NamedTuple):
    pose: Pose  # map_from_base
    covariance: Array  # 3x3

    @property
    def spread(self) -> float:
        """The deviation of the position along its least certain direction, in metres."""
        (xx, xy, _), (_, yy, _), _ = self.covariance.tolist()
        return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))


def as_place(pose: Any, covariance: Any) -> Place:
    """Checks an initial pose from outside. Even one that claims to be exact gets a little room."""
    x, y, yaw = as_pose(pose, "the initial pose")
    if covariance is None:
        return Place((x, y, wrap(yaw)), diagonal(0.2, 0.1))
    matrix = as_array(covariance, "the initial pose's covariance")
    if matrix.shape != (3, 3):
        raise InputError(f"the initial pose's covariance must be 3x3, not of shape {matrix.shape}")
    if not np.abs(matrix).max() <= _LARGEST_VARIANCE:
        raise InputError(f"the initial pose's covariance must be finite and at most {_LARGEST_VARIANCE:g}")
    if matrix.diagonal().min() < 0:
        raise InputError("the initial pose's covariance has a negative variance")
    variances, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    return Place((x, y, wrap(yaw)), axes * np.maximum(variances, 0) @ axes.T + diagonal(0.05, 0.03))


def diagonal(position_sigma: float, yaw_sigma: float) -> Array:
    return np.diag([position_sigma**2, position_sigma**2, yaw_sigma**2])


def offsets(poses: Array, centre: Pose | Array) -> Array:
    """The (n, 3) differences of poses from one, with headings wrapped."""
    difference = poses - np.asarray(centre)
    difference[:, 2] = wrap(difference[:, 2])
    return difference


def squared_distances(poses: Array, place: Place) -> Array:
    """Of each pose from a place, in deviations (Mahalanobis)."""
    difference = offsets(poses, place.pose)
    return np.asarray(np.einsum("ni,ij,nj->n", difference, np.linalg.inv(place.covariance), difference))


def scatter(poses: Array, weights: Array, centre: Pose) -> Array:
    """The 3x3 second moment of poses about one, under weights that sum to 1."""
    difference = offsets(poses, centre)
    return np.asarray(np.einsum("n,ni,nj->ij", weights, difference, difference))


def draw(poses: Array, covariances: Array, rng: np.random.Generator) -> Array:
    """One Gaussian sample around each pose; `covariances` is one 3x3 or one for each pose."""
    roots = np.linalg.cholesky(covariances + diagonal(1e-4, 1e-4))
    return np.asarray(poses + (roots @ rng.standard_normal((len(poses), 3, 1)))[:, :, 0])
