"""Which particles stand where no robot can."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array
from pf_localization.maps.distance import MARGIN, DistanceField
from pf_localization.maps.grid import OCCUPIED
from pf_localization.particles.cloud import Particles
from pf_localization.sensors.laser.on_grid import grid_poses


def blocked(field: DistanceField, particles: Particles) -> Array:
    """True for each particle in a wall or off the map. Unknown space is open."""
    cells = field.cells[MARGIN:-MARGIN, MARGIN:-MARGIN]
    x, y = grid_poses(field, particles)[:2] - MARGIN
    on_the_map = (x >= 0) & (x < cells.shape[1]) & (y >= 0) & (y < cells.shape[0])
    result = np.ones(len(x), bool)
    result[on_the_map] = cells[y[on_the_map].astype(int), x[on_the_map].astype(int)] == OCCUPIED
    return result
