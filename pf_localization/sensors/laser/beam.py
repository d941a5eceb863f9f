"""The beam model: each reading is held against the range that ray casting expects.

A reading is a hit with Gaussian noise, a ray cut short, no return or random. Each part is a density that sums to 1.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel, helper
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.ray_casting import RayCaster
from pf_localization.particles.cloud import Particles
from pf_localization.particles.threads import Threads
from pf_localization.sensors.laser.likelihood_field import ray_weight
from pf_localization.sensors.laser.on_grid import grid_poses, score_in_parts
from pf_localization.sensors.laser.rays import Rays, thin
from pf_localization.settings import Settings

_LEAST_DENSITY = 1e-12  # so that no single ray rules a particle out
_RAYS_PER_LOG = 16  # densities whose product always fits a double
_F = np.float32


class BeamModel:
    def __init__(self, field: DistanceField, settings: Settings) -> None:
        self._field, self._settings, self._threads = field, settings, Threads(settings.threads)
        self._caster = RayCaster(field.cells)

    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        """Relative to a pose from which every reading is just as expected."""
        settings, resolution = self._settings, self._field.resolution
        beams, readings = _beams(rays, settings)
        beams[:, :2] /= resolution
        depth = resolution / 2 + self._field.blur  # a surface lies in the middle of its cell, or of its smeared wall
        perfect = log_densities(readings[:, None], readings, rays.reach, settings, resolution)[0]

        def score(poses: Array) -> Array:
            expected = self._caster.cast(poses, beams, rays.reach / resolution)
            expected *= resolution
            expected += depth
            return np.asarray(log_densities(expected, readings, rays.reach, settings, resolution) - perfect)

        result = score_in_parts(score, grid_poses(self._field, particles), len(beams), self._threads)
        result *= ray_weight(len(beams), self._field, settings)
        return result


def log_densities(expected: Array, readings: Array, reach: float, settings: Settings, resolution: float) -> Array:
    """For each column of float32 expected ranges, the log of the density of the readings, which have a row each."""
    weights = (settings.z_hit, settings.z_short, settings.z_max, settings.z_rand)
    shares = tuple(weight / sum(weights) for weight in weights)
    sigma, result = max(settings.sigma_hit, resolution / 2), np.zeros(expected.shape[1])
    _add_logs(np.ascontiguousarray(expected), readings, reach, shares, sigma, settings.lambda_short, result)
    return result


def _beams(rays: Rays, settings: Settings) -> tuple[Array, Array]:
    """Rows of (x, y, cos, sin) in the base's frame at the scan's stamp, and their readings; no return is the reach.

    NaN and readings that are too short say nothing about the way ahead, and are left out.
    """
    scan, mount = rays.scan, rays.scan.mount
    chosen = thin(np.flatnonzero(scan.ranges > rays.nearest), settings.max_beams)
    angles = scan.angle_min + scan.angle_increment * chosen
    start = np.full(len(chosen), complex(*rays.origin))
    along = complex(*mount[:2, 0]) * np.cos(angles) + complex(*mount[:2, 1]) * np.sin(angles)
    if settings.deskew:
        share = chosen / max(len(scan.ranges) - 1, 1)
        turn = np.exp(1j * scan.sweep[2] * share)
        start, along = share * complex(*scan.sweep[:2]) + turn * start, turn * along
    ranges, direction = scan.ranges[chosen].astype(float), np.angle(along)
    readings = np.where(ranges < rays.reach, np.minimum(ranges, rays.reach) * np.abs(along), rays.reach)  # if tilted
    beams = np.column_stack([start.real, start.imag, np.cos(direction), np.sin(direction)])
    return beams.astype(np.float32), readings.astype(np.float32)


@allocating_kernel
def _add_logs(
    expected: Array, readings: Array, reach: float, shares: tuple[float, ...], sigma: float, rate: float, result: Array
) -> None:
    z_hit, z_short, z_max, z_rand = shares
    peak, per_width = _F(z_hit / (sigma * math.sqrt(math.tau))), _F(1 / (sigma * math.sqrt(2)))
    products, farthest = np.ones(len(result)), _F(reach)
    for ray in range(len(readings)):
        reading, ranges = readings[ray], expected[ray]
        floor = _F(max(z_max if reading >= farthest else z_rand / reach, _LEAST_DENSITY))
        short = _F(z_short * rate * math.exp(-min(rate * reading, 50.0)))
        for i in range(len(ranges)):
            wall = ranges[i] if ranges[i] < farthest else farthest
            error = (reading - wall) * per_width
            within_reach = _F(1) - _tail(wall * per_width) - _tail((farthest - wall) * per_width)
            hit = peak / ((_F(1) + _expm1(error * error)) * (within_reach + _F(1e-6)))
            cut_short = short * (_F(1) + _F(1) / (_expm1(_F(rate) * wall) + _F(1e-12)))
            products[i] *= floor + hit + (cut_short if reading <= wall else _F(0))
        if (ray + 1) % _RAYS_PER_LOG == 0 or ray + 1 == len(readings):
            for i in range(len(ranges)):
                result[i] += math.log(products[i])
                products[i] = 1


@helper
def _expm1(x: np.float32) -> np.float32:
    """exp(x) - 1 for x from 0 to 40, and constant beyond. Calls to libm would stop loops from vectorising."""
    x = (x if x < _F(40) else _F(40)) * _F(1 / 64)
    y = x * (_F(1) + x * (_F(1 / 2) + x * (_F(1 / 6) + x * (_F(1 / 24) + x * (_F(1 / 120) + x * _F(1 / 720))))))
    for _ in range(6):
        y *= y + _F(2)  # doubles the argument
    return y


@helper
def _tail(x: np.float32) -> np.float32:
    """erfc(x) / 2 for x from 0, to 1e-6 (Abramowitz and Stegun, 7.1.28)."""
    x = x if x < _F(5) else _F(5)
    y = _F(0.0092705272) + x * (_F(0.0001520143) + x * (_F(0.0002765672) + x * _F(0.0000430638)))
    y = _F(1) + x * (_F(0.0705230784) + x * (_F(0.0422820123) + x * y))
    for _ in range(4):
        y *= y
    return _F(0.5) / y
