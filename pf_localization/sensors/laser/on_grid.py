"""What the optional laser models share: the cloud in a grid's cells, worked through in parts of bounded size."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pf_localization.geometry import Array, between
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.cloud import COS, SIN, Particles, X, Y
from pf_localization.particles.threads import Threads

_RAYS_AT_ONCE = 1 << 17  # over all particles of a part


def grid_poses(field: DistanceField, particles: Particles) -> Array:
    """The float32 rows x, y, cos and sin in the grid's frame, in cells."""
    left, bottom, yaw = between(field.origin, (*particles.origin, 0.0))
    cos, sin, per_metre, state = math.cos(yaw), math.sin(yaw), 1 / field.resolution, particles.state
    x, y = left + cos * state[X] - sin * state[Y], bottom + sin * state[X] + cos * state[Y]
    headings = cos * state[COS] - sin * state[SIN], sin * state[COS] + cos * state[SIN]
    return np.array([x * per_metre, y * per_metre, *headings], np.float32)


def score_in_parts(score: Callable[[Array], Array], poses: Array, rays: int, threads: Threads) -> Array:
    """Applies `score` to the columns of `poses`, a part at a time, and joins the results as float32."""
    result, size = np.empty(poses.shape[1], np.float32), max(_RAYS_AT_ONCE // max(rays, 1), 16)

    def work(begin: int, end: int) -> None:
        for first in range(begin, end, size):
            part = slice(first, min(first + size, end))
            result[part] = score(np.ascontiguousarray(poses[:, part]))

    threads.share(work, len(result), ())
    return result
