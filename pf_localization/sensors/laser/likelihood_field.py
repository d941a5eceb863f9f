"""The likelihood field: a ray is likely if it ends near a wall, whatever it passed on the way."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.cloud import COS, SIN, Particles, X, Y
from pf_localization.particles.threads import Threads
from pf_localization.sensors.laser.rays import Rays, thin
from pf_localization.settings import Settings

_BLOCK = 256  # particles; their scratch arrays stay in the first-level cache
_GROUP = 6  # rays whose costs are added up in one pass over a block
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


@kernel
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
    """For a block of particles, one loop finds the cells where a ray ends and vectorises; a second reads the table."""
    rows, columns = table.shape
    costs, last_column, last_row = table.reshape(rows * columns), _F(columns - 1), _F(rows - 1)
    turn_cos, turn_sin = _F(math.cos(grid_from_cloud[2])), _F(math.sin(grid_from_cloud[2]))
    x0, y0, per_metre = _F(grid_from_cloud[0] / resolution), _F(grid_from_cloud[1] / resolution), _F(1 / resolution)
    block, counts = np.empty((4, _BLOCK), np.float32), np.empty((_GROUP + 1, _BLOCK), np.uint32)
    x, y, cos, sin, cells, total = block[0], block[1], block[2], block[3], counts[1:], counts[0]
    padding = -len(ends) % _GROUP * np.int64(costs[0])  # what the last group's missing rays add
    for first in range(begin, end, _BLOCK):
        size = min(_BLOCK, end - first)
        own_x, own_y, own_cos, own_sin = state[X, first:], state[Y, first:], state[COS, first:], state[SIN, first:]
        for i in range(size):
            x[i] = x0 + (turn_cos * own_x[i] - turn_sin * own_y[i]) * per_metre
            y[i] = y0 + (turn_sin * own_x[i] + turn_cos * own_y[i]) * per_metre
            cos[i] = turn_cos * own_cos[i] - turn_sin * own_sin[i]
            sin[i] = turn_sin * own_cos[i] + turn_cos * own_sin[i]
            total[i] = 0
        for group in range(0, len(ends), _GROUP):
            for member in range(_GROUP):
                if group + member >= len(ends):
                    cells[member, :size] = 0
                    continue
                ahead, aside = _F(ends[group + member, 0]) * per_metre, _F(ends[group + member, 1]) * per_metre
                own = cells[member]
                for i in range(size):
                    column, row = x[i] + cos[i] * ahead - sin[i] * aside, y[i] + sin[i] * ahead + cos[i] * aside
                    column, row = column if column > _F(0) else _F(0), row if row > _F(0) else _F(0)
                    column, row = column if column < last_column else last_column, row if row < last_row else last_row
                    own[i] = _I(row) * _I(columns) + _I(column)
            for i in range(size):
                cost = total[i]
                for member in range(_GROUP):
                    cost += costs[cells[member, i]]
                total[i] = cost
        out = result[first:]
        for i in range(size):
            out[i] = _F(scale) * _F(total[i] - padding)
