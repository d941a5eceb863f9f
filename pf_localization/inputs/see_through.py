"""Takes out of a flattened cloud the rays that seem to pass through a surface. Importing this loads numba.

A cloud does not sample every surface at every bearing. Where it misses the nearest one, the bearing gets a point of
whatever lies behind. Such spikes cut a wall into pieces that are too short to be matched.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel

NEIGHBOURS = 4  # returns on each side; so a dense cloud loses only openings of up to 1°
WIDEST_HOLE = 8  # bearings, or 2°; about the coarsest that a 3D lidar samples a surface
BEHIND = 0.1  # metres; less is the roughness of one surface


def without_see_through(ranges: Array) -> Array:
    """Takes a full turn, with infinity for no return. NaN stands for that, and for each ray that is taken out."""
    kept = np.empty_like(ranges)
    _keep(ranges, kept)
    return kept


@kernel
def _keep(ranges: Array, kept: Array) -> None:
    count = len(ranges)
    for i in range(count):
        nearer_sides = 0
        for side in (-1, 1):
            returns = 0
            for step in range(1, WIDEST_HOLE + 1):
                other = i + side * step
                neighbour = ranges[other - count if other >= count else other]
                if neighbour < ranges[i] - BEHIND:
                    nearer_sides += 1
                    break
                returns += neighbour < math.inf
                if returns == NEIGHBOURS:
                    break
        kept[i] = ranges[i] if ranges[i] < math.inf and nearer_sides < 2 else math.nan
