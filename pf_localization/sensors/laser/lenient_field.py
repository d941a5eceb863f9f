"""The likelihood field with allowances for rays that end in unknown space, and for rays that an object cuts short."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED
from pf_localization.maps.ray_casting import RayCaster
from pf_localization.particles.cloud import Particles
from pf_localization.particles.threads import Threads
from pf_localization.sensors.laser.likelihood_field import LikelihoodField, ray_weight
from pf_localization.sensors.laser.on_grid import grid_poses, score_in_parts
from pf_localization.sensors.laser.rays import Rays, thin
from pf_localization.settings import Settings

_BY_A_WALL = 2  # cells; an unknown cell this close to a surface is where a noisy hit ends


class LenientField:
    """Costs are as in the plain field: minus the log of a likelihood that is 1 on a wall."""

    def __init__(self, field: DistanceField, settings: Settings) -> None:
        self._field, self._settings, self._threads = field, settings, Threads(settings.threads)
        self._plain = LikelihoodField(field, settings)
        self._caster = RayCaster(field.cells) if settings.discount_short_rays else None

    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        field, settings = self._field, self._settings
        ends = thin(rays.ends, settings.max_beams)
        ahead, aside = (ends - rays.origin).T
        lengths, directions = np.hypot(ahead, aside), np.arctan2(aside, ahead)
        starts = np.broadcast_to(np.divide(rays.origin, field.resolution), ends.shape)
        beams = np.column_stack([starts, np.cos(directions), np.sin(directions)]).astype(np.float32)
        short_costs = self._cost(settings.z_short * np.exp(-settings.lambda_short * lengths))
        rows = np.column_stack([np.column_stack([ends, lengths]) / field.resolution, short_costs]).astype(np.float32)
        unknown_cost = self._uniform_cost(rays.reach) if settings.unknown_cells_uniform else -1.0
        grids = (self._plain.table, field.cells, field.squared)

        def score(poses: Array) -> Array:
            if self._caster:
                expected = self._caster.cast(poses, beams, rays.reach / field.resolution)
            else:
                expected = np.zeros((len(rows), poses.shape[1]), np.float32)
            costs = np.zeros(poses.shape[1])
            _add_costs(poses, rows, expected, grids, self._plain.cost_unit, unknown_cost, costs)
            return costs

        result = score_in_parts(score, grid_poses(field, particles), len(rows), self._threads)
        result *= -ray_weight(len(rows), self._field, settings)
        return result

    def _cost(self, explained: Array | float) -> Array:
        """Of a ray that has this weight in place of z_hit's. No ray is better than a hit."""
        z_hit, z_rand = self._settings.z_hit, self._settings.z_rand
        return np.asarray(-np.log(np.clip((explained + z_rand) / (z_hit + z_rand), 1e-9, 1.0)))

    def _uniform_cost(self, reach: float) -> float:
        """The wall could be anywhere, so the hit's bell is spread evenly over the reach: the density is 1 / reach."""
        return float(self._cost(self._settings.z_hit * self._settings.sigma_hit * math.sqrt(math.tau) / reach))


@kernel
def _add_costs(
    poses: Array,
    rays: Array,
    expected: Array,
    grids: tuple[Array, Array, Array],
    cost_unit: float,
    unknown_cost: float,
    costs: Array,
) -> None:
    """A ray is a row of its end and its length, in cells, and its cost if cut short. A negative cost is none."""
    table, cells, squared = grids
    last_row, last_column = table.shape[0] - 1.0, table.shape[1] - 1.0
    for ray in range(len(rays)):
        ahead, aside, length, short_cost = rays[ray, 0], rays[ray, 1], rays[ray, 2], rays[ray, 3]
        for i in range(len(costs)):
            x = poses[0, i] + poses[2, i] * ahead - poses[3, i] * aside
            y = poses[1, i] + poses[3, i] * ahead + poses[2, i] * aside
            row, column = np.uint32(min(max(y, 0.0), last_row)), np.uint32(min(max(x, 0.0), last_column))
            cost, cell = table[row, column] * cost_unit, cells[row, column]
            if unknown_cost >= 0 and cell != FREE and cell != OCCUPIED and squared[row, column] > _BY_A_WALL**2:
                cost = unknown_cost
            costs[i] += min(cost, short_cost) if length < expected[ray, i] else cost
