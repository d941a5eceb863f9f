"""Flattens a cloud to a scan: at each bearing, the nearest point within a band of height. Importing it loads numba."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.geometry import IDENTITY, Array, Pose, compose
from pf_localization.inputs.clouds import Cloud
from pf_localization.inputs.ground import find_ground
from pf_localization.inputs.levelling import Level
from pf_localization.inputs.see_through import without_see_through
from pf_localization.inputs.terrain import CELLS, FLOOR_SLOPE, RINGS, RINGS_PER_ROOT_METRE, SECTORS, band_over_ground
from pf_localization.jit import helper, kernel
from pf_localization.readings import Scan
from pf_localization.settings import Settings

BEARINGS = 1440
OWN_BODY = 0.3  # metres around the sensor that are left out, unless laser_min_range is set
_BATCH = 8192  # points; their bytes stay in the cache while each column is copied out
_F = np.float32


class _Polar(NamedTuple):
    """A cloud as the level lidar sees it, with an entry for each point."""

    distances: Array
    heights: Array
    bearings: Array  # BEARINGS for a point that does not count
    cells: Array  # of the terrain's grid; CELLS for such a point


def flatten(cloud: Cloud, level: Level, velocity: Pose, settings: Settings) -> Scan:
    """The scan that a level lidar on the base would have made at the cloud's stamp.

    `velocity` is the base's, in its own frame. NaN stands where the band holds no point.
    """
    nearest = settings.laser_min_range if settings.laser_min_range > 0 else OWN_BODY
    polar = _polar(cloud, level, velocity, nearest)
    low = settings.cloud_min_height
    high = settings.cloud_max_height
    ranges = np.full(BEARINGS + 1, np.inf, _F)
    if level.on_ground:
        _keep_nearest_over_ground(*polar, *band_over_ground(polar.cells, polar.heights, low, high), ranges)
    else:
        _keep_nearest_over_base(polar.distances, polar.heights, polar.bearings, low, high, ranges)
    return Scan(
        without_see_through(ranges[:BEARINGS]),
        -math.pi,
        math.tau / BEARINGS,
        range_max=limits.RANGE,
        mount=level.viewpoint,
        stamp=cloud.stamp,
        sensor=cloud.sensor,
    )


def warm_up() -> None:
    """Compiles the kernels, or loads them from numba's cache."""
    one = np.ones(1)
    cloud = Cloud(one, one, one, None, 0, "", None)
    find_ground(np.ones((3, 1)), 0.0)
    for on_ground in (False, True):
        flatten(cloud, Level(IDENTITY, np.eye(4)[:3], on_ground), IDENTITY, Settings())


def _polar(cloud: Cloud, level: Level, velocity: Pose, nearest: float) -> _Polar:
    matrix = level.view_from_sensor.astype(_F)
    timing = cloud.timing if velocity != IDENTITY else None
    motion = np.array(_velocity_of(level.viewpoint, velocity), _F)
    polar = _Polar(*np.empty((2, len(cloud.x)), _F), *np.empty((2, len(cloud.x)), np.int16))
    x, y, z, times = np.zeros((4, _BATCH), _F)
    with np.errstate(all="ignore"):
        for start in range(0, len(cloud.x), _BATCH):
            count = min(len(cloud.x) - start, _BATCH)
            batch = slice(start, start + count)
            x[:count] = cloud.x[batch]
            y[:count] = cloud.y[batch]
            z[:count] = cloud.z[batch]
            if timing:
                np.multiply(np.subtract(timing.values[batch], timing.zero, dtype=float), timing.unit, out=times[:count])
            _place(x, y, z, times, matrix, motion, nearest, *(column[batch] for column in polar))
    return polar


def _velocity_of(viewpoint: Pose, velocity: Pose) -> Pose:
    """Of a frame that is fixed on the base, in that frame."""
    (x, y, yaw), (forward, left, turn) = viewpoint, velocity
    return (*compose((0.0, 0.0, -yaw), (forward - turn * y, left + turn * x, 0.0))[:2], turn)


@helper
def _bearing(x: Any, y: Any) -> Any:
    """atan2 to 2e-5 rad (Abramowitz and Stegun, 4.4.47), in a form that vectorises."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y))
    square = ratio * ratio
    tail = _F(0.1801410) + square * (_F(-0.0851330) + square * _F(0.0208351))
    angle = ratio * (_F(0.9998660) + square * (_F(-0.3302995) + square * tail))
    angle = _F(math.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = _F(math.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@kernel
def _place(
    xs: Array,
    ys: Array,
    zs: Array,
    times: Array,
    matrix: Array,
    motion: Array,
    nearest: float,
    distances: Array,
    heights: Array,
    bearings: Array,
    cells: Array,
) -> None:
    """Takes any numbers, NaN too. Fills the last four arrays."""
    xx, xy, xz, x0 = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[0, 3]
    yx, yy, yz, y0 = matrix[1, 0], matrix[1, 1], matrix[1, 2], matrix[1, 3]
    zx, zy, zz, z0 = matrix[2, 0], matrix[2, 1], matrix[2, 2], matrix[2, 3]
    forward, left, turn = motion[0], motion[1], motion[2]
    for i in range(len(distances)):
        x = xx * xs[i] + xy * ys[i] + xz * zs[i] + x0
        y = yx * xs[i] + yy * ys[i] + yz * zs[i] + y0
        heights[i] = zx * xs[i] + zy * ys[i] + zz * zs[i] + z0
        measured = x * x + y * y
        is_return = (xs[i] != 0) | (ys[i] != 0) | (zs[i] != 0)  # some drivers write zeros for none
        counts = is_return & (measured > _F(nearest * nearest)) & (measured < _F(limits.RANGE**2))
        time = times[i] if abs(times[i]) < _F(2) else _F(0)
        angle = turn * time  # the arc that the sensor has moved along, by series
        square = angle * angle
        along = _F(1) - square * (_F(1 / 6) - square * _F(1 / 120))
        aside = angle * (_F(1 / 2) - square * (_F(1 / 24) - square * _F(1 / 720)))
        cos, sin = _F(1) - angle * aside, angle * along
        x, y = (
            cos * x - sin * y + time * (along * forward - aside * left),
            sin * x + cos * y + time * (aside * forward + along * left),
        )
        place = _bearing(x, y) * _F(BEARINGS / math.tau) + _F(BEARINGS / 2 + 0.5)
        place = place - _F(BEARINGS) if place >= _F(BEARINGS) else place
        counts &= (place >= 0) & (place < _F(BEARINGS))
        distance = np.sqrt(x * x + y * y)
        ring = np.floor(min(np.sqrt(distance) * _F(RINGS_PER_ROOT_METRE), _F(RINGS - 1)))
        cell = ring * _F(SECTORS) + np.floor(place * _F(SECTORS / BEARINGS))
        distances[i] = distance
        bearings[i] = np.int32(place if counts else _F(BEARINGS))
        cells[i] = np.int32(cell if counts & (cell < _F(CELLS)) else _F(CELLS))


@kernel
def _keep_nearest_over_ground(
    distances: Array, heights: Array, bearings: Array, cells: Array, lower: Array, upper: Array, ranges: Array
) -> None:
    for i in range(len(distances)):
        cell = np.uint32(cells[i])
        bearing = np.uint32(bearings[i])
        if distances[i] < ranges[bearing] and lower[cell] <= heights[i] <= upper[cell]:
            ranges[bearing] = distances[i]


@kernel
def _keep_nearest_over_base(
    distances: Array, heights: Array, bearings: Array, low: float, high: float, ranges: Array
) -> None:
    for i in range(len(distances)):
        lower = min(_F(low) + _F(FLOOR_SLOPE) * distances[i], _F((low + high) / 2))
        bearing = np.uint32(bearings[i])
        if (lower <= heights[i]) & (heights[i] <= _F(high)) & (distances[i] < ranges[bearing]):
            ranges[bearing] = distances[i]
