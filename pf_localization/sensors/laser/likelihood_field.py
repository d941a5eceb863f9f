"""The likelihood field: a ray is likely if it ends near a wall, whatever it passed on the way."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import allocating_kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.cloud import COS, SIN, Particles, X, Y
from pf_localization.particles.threads import Threads
from pf_localization.sensors.laser.rays import Rays, thin
from pf_localization.settings import Settings

_BLOCK = 256  # particles; their scratch arrays stay in the first-level cache
_GROUP, _LANES = 60, 64  # rays in one pass over a block, and the same in whole vectors
_LAG, _RING = 2, 4  # particles: by which reading trails finding, and whose cells are kept
_NO_RAY = (math.nan, math.nan)
_WORST = 20.0  # the most that one ray can cost, in log-likelihood
_F, _I = np.float32, np.int32


class LikelihoodField:
    """Keeps each cell's cost in one byte, so that even a large map's table stays in the processor's cache."""

    def __init__(self, field: DistanceField, settings: Settings) -> None:
        self._field, self._settings, self._threads = field, settings, Threads(settings.threads)
        self.cost_unit = max(float(self._costs(np.array(math.inf))), 1e-9) / 255  # log-likelihood per step of a byte
        self.table = field.tabulate(lambda distances: self._costs(distances) / self.cost_unit)

    def _costs(self, distances: Array) -> Array:
        settings = self._settings
        sigma = max(settings.sigma_hit, self._field.resolution / 2)
        hits = np.exp(-0.5 * (np.minimum(distances, settings.laser_likelihood_max_dist) / sigma) ** 2)
        likelihoods = (settings.z_hit * hits + settings.z_rand) / (settings.z_hit + settings.z_rand)
        return np.asarray(-np.log(np.maximum(likelihoods, math.exp(-_WORST))))

    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        """Relative to a perfect scan, as float32."""
        ends = thin(rays.ends, self._settings.max_beams)
        scale = -self.cost_unit * ray_weight(len(ends), self._field, self._settings)
        grid_from_cloud = between(self._field.origin, (*particles.origin, 0.0))
        result = np.empty(len(particles), np.float32)
        arguments = (particles.state, grid_from_cloud, self._field.resolution, self.table, ends, scale, result)
        self._threads.share(_sum_costs, len(particles), arguments)
        return result


def ray_weight(rays: int, field: DistanceField, settings: Settings) -> float:
    """The power to which each ray's likelihood is raised. Neighbouring rays share the map's errors."""
    return (
        min(1.0, settings.independent_beams * field.reliability / max(rays, 1)) if settings.independent_beams else 1.0
    )


@allocating_kernel
def _sum_costs(
    begin: int,
    end: int,
    state: Array,
    grid_from_cloud: Pose,
    resolution: float,
    table: Array,
    ends: Array,
    scale: float,
    result: Array,
) -> None:
    """Finding one particle's cells vectorises. Reading those of an earlier one does not, so both run side by side."""
    rows, columns = table.shape
    costs, last_column, last_row = table.reshape(rows * columns), _F(columns - 1), _F(rows - 1)
    turn_cos, turn_sin = _F(math.cos(grid_from_cloud[2])), _F(math.sin(grid_from_cloud[2]))
    x0, y0, per_metre = _F(grid_from_cloud[0] / resolution), _F(grid_from_cloud[1] / resolution), _F(1 / resolution)
    block, total = np.zeros((4, _BLOCK + _LAG), np.float32), np.empty(_BLOCK + _LAG, np.uint32)
    rays, ring = np.empty((2, _LANES), np.float32), np.zeros(_RING * _LANES, np.uint32)
    x, y, cos, sin, ahead, aside, pairs = block[0], block[1], block[2], block[3], rays[0], rays[1], ring.view(np.uint64)
    padding = -len(ends) % _GROUP * np.int64(costs[0])  # missing rays are NaN, and so end in the first cell
    for first in range(begin, end, _BLOCK):
        size = min(_BLOCK, end - first)
        own_x, own_y, own_cos, own_sin = state[X, first:], state[Y, first:], state[COS, first:], state[SIN, first:]
        for i in range(size):
            x[i] = x0 + (turn_cos * own_x[i] - turn_sin * own_y[i]) * per_metre
            y[i] = y0 + (turn_sin * own_x[i] + turn_cos * own_y[i]) * per_metre
            cos[i] = turn_cos * own_cos[i] - turn_sin * own_sin[i]
            sin[i] = turn_sin * own_cos[i] + turn_cos * own_sin[i]
            total[i + _LAG] = 0
        for group in range(0, len(ends), _GROUP):
            for k in range(_LANES):
                end_x, end_y = (ends[group + k, 0], ends[group + k, 1]) if group + k < len(ends) else _NO_RAY
                ahead[k], aside[k] = _F(end_x) * per_metre, _F(end_y) * per_metre
            for i in range(size + _LAG):
                x_i, y_i, cos_i, sin_i, slot = x[i], y[i], cos[i], sin[i], i % _RING * _LANES
                for k in range(_LANES):
                    column, row = x_i + cos_i * ahead[k] - sin_i * aside[k], y_i + sin_i * ahead[k] + cos_i * aside[k]
                    column, row = column if column > _F(0) else _F(0), row if row > _F(0) else _F(0)
                    column, row = column if column < last_column else last_column, row if row < last_row else last_row
                    ring[slot + k] = _I(row) * _I(columns) + _I(column)
                cost, slot = np.uint64(0), (i + _RING - _LAG) % _RING * (_LANES // 2)
                for k in range(_GROUP // 2):
                    cost += costs[np.uint32(pairs[slot + k])] + costs[pairs[slot + k] >> np.uint64(32)]
                total[i] += cost
        out = result[first:]
        for i in range(size):
            out[i] = _F(scale) * _F(total[i + _LAG] - padding)
