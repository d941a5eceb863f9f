"""Leaves out the rays that end on people, pallets or unmapped walls, before a mapped wall nearby can attract them."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between, transform_points
from pf_localization.jit import kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED
from pf_localization.particles.place import Place

_CLEARANCE = 0.1  # metres from any wall
_SIGMAS = 0.9  # deviations of the predicted end on top of that; more lets clutter in
_OPEN = 0.2  # metres from any wall, for floor to be open although the pose may be a little off
_FEWEST = 0.2  # of the rays; if fewer remain, the prediction is more likely wrong than the room full


def without_clutter(field: DistanceField, ends: Array, predicted: Place) -> Array:
    """The ends that may lie on a wall, as seen from the predicted pose and given its uncertainty."""
    kept = np.empty(ends.shape)
    gate = (
        max(_CLEARANCE, 2 * field.resolution) + _SIGMAS * predicted.spread,
        _SIGMAS * math.sqrt(predicted.covariance[2, 2]),
    )
    grid_from_base = between(field.origin, predicted.pose)
    count = _keep(field.cells, field.squared, field.resolution, grid_from_base, gate, ends, kept)
    return kept[:count] if count > _FEWEST * len(ends) else ends


@kernel
def _keep(
    cells: Array, squared: Array, resolution: float, pose: Pose, gate: tuple[float, float], ends: Array, kept: Array
) -> int:
    """`gate` is in metres, and in metres per metre of range."""
    cos, sin, count = math.cos(pose[2]), math.sin(pose[2]), 0
    for i in range(len(ends)):
        ahead, aside = ends[i, 0], ends[i, 1]
        column = int(min(max((pose[0] + cos * ahead - sin * aside) / resolution, 0.0), cells.shape[1] - 1.0))
        row = int(min(max((pose[1] + sin * ahead + cos * aside) / resolution, 0.0), cells.shape[0] - 1.0))
        room = (gate[0] + gate[1] * math.sqrt(ahead * ahead + aside * aside)) / resolution
        kept[count, 0], kept[count, 1] = ahead, aside
        count += (cells[row, column] == OCCUPIED) | (squared[row, column] <= room * room)
    return count


def on_open_floor(field: DistanceField, points: Array, map_from_base: Pose) -> Array:
    """Which points lie where the map has floor, and no wall near."""
    at = transform_points(between(field.origin, map_from_base), points) / field.resolution
    columns, rows = np.clip(at, 0, np.array(field.cells.shape[::-1]) - 1).astype(int).T
    return np.asarray(
        (field.cells[rows, columns] == FREE) & (field.squared[rows, columns] > (_OPEN / field.resolution) ** 2)
    )
