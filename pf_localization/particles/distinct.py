"""Thins a list of poses to those that differ."""

from __future__ import annotations

import math

from pf_localization.geometry import Array, Pose
from pf_localization.jit import kernel

SAME = (0.3, 0.25)  # metres and radians within which two poses are one


def are_one_place(a: Pose, b: Pose) -> bool:
    return math.dist(a[:2], b[:2]) < SAME[0] and math.cos(a[2] - b[2]) >= math.cos(SAME[1])


def distinct(poses: Array, order: Array, most: int) -> Array:
    """The first indices of `order` whose poses are unlike all before them."""
    order = order.copy()
    return order[: _keep_distinct(poses, order, most)]


@kernel
def _keep_distinct(poses: Array, order: Array, most: int) -> int:
    kept = 0
    for i in order:
        unlike = kept < most
        for j in order[: kept if unlike else 0]:
            if (poses[i, 0] - poses[j, 0]) ** 2 + (poses[i, 1] - poses[j, 1]) ** 2 < SAME[0] ** 2:
                unlike &= math.cos(poses[i, 2] - poses[j, 2]) < math.cos(SAME[1])
        if unlike:
            order[kept] = i
            kept += 1
    return kept
