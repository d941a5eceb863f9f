"""Flattens a cloud to a scan: at each bearing, the nearest point within a band of height. Importing it loads numba."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pf_localization import limits
from pf_localization.geometry import IDENTITY, Array, Pose, compose, inverse
from pf_localization.inputs import rigid
from pf_localization.inputs.clouds import Cloud
from pf_localization.inputs.rigid import Rigid
from pf_localization.jit import helper, kernel
from pf_localization.readings import Scan
from pf_localization.settings import Settings

BEARINGS = 1440
OWN_BODY = 0.3  # metres around the sensor that are left out, unless laser_min_range is set
FLOOR_SLOPE = 0.02  # the band's lower edge rises by this, up to its middle, as a floor does if the robot tilts by 1°
_BATCH = 8192  # points; their bytes stay in the cache while each column is copied out
_F = np.float32


def flatten(cloud: Cloud, base_from_sensor: Rigid, viewpoint: Pose, velocity: Pose, settings: Settings) -> Scan:
    """The scan that a level lidar at `viewpoint` on the base would have made at the cloud's stamp.

    `velocity` is the base's, in its own frame. NaN stands where the band holds no point.
    """
    nearest = settings.laser_min_range if settings.laser_min_range > 0 else OWN_BODY
    view_from_sensor = rigid.to_matrix(rigid.compose(rigid.from_pose(inverse(viewpoint)), base_from_sensor)).astype(_F)
    timing = cloud.timing if velocity != IDENTITY else None
    motion = np.array(_velocity_of(viewpoint, velocity), _F)
    band = np.array([settings.cloud_min_height, settings.cloud_max_height, nearest], _F)
    squares = np.full(BEARINGS + 1, np.inf, _F)  # the last takes the points that do not count
    (x, y, z, times), bearings = np.zeros((4, _BATCH), _F), np.empty(_BATCH, np.int32)
    with np.errstate(all="ignore"):
        for start in range(0, len(cloud.x), _BATCH):
            count = min(len(cloud.x) - start, _BATCH)
            batch = slice(start, start + count)
            x[:count], y[:count], z[:count] = cloud.x[batch], cloud.y[batch], cloud.z[batch]
            if timing:
                np.multiply(np.subtract(timing.values[batch], timing.zero, dtype=float), timing.unit, out=times[:count])
            _keep_nearest(x, y, z, times, count, view_from_sensor, motion, band, bearings, squares)
    ranges = np.sqrt(squares[:BEARINGS])
    ranges[np.isinf(ranges)] = np.nan
    return Scan(
        ranges,
        -math.pi,
        math.tau / BEARINGS,
        range_max=limits.RANGE,
        mount=viewpoint,
        stamp=cloud.stamp,
        sensor=cloud.sensor,
    )


def warm_up() -> None:
    """Compiles the kernel, or loads it from numba's cache."""
    one = np.ones(1)
    flatten(Cloud(one, one, one, None, 0, "", None), rigid.IDENTITY, IDENTITY, IDENTITY, Settings())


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
def _keep_nearest(
    xs: Array,
    ys: Array,
    zs: Array,
    times: Array,
    count: int,
    matrix: Array,
    motion: Array,
    band: Array,
    bearings: Array,
    squares: Array,
) -> None:
    """Takes any numbers, NaN too, and overwrites `xs`. Lowers each bearing's squared range in `squares`."""
    xx, xy, xz, x0 = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[0, 3]
    yx, yy, yz, y0 = matrix[1, 0], matrix[1, 1], matrix[1, 2], matrix[1, 3]
    zx, zy, zz, z0 = matrix[2, 0], matrix[2, 1], matrix[2, 2], matrix[2, 3]
    forward, left, turn, low, high, nearest = motion[0], motion[1], motion[2], band[0], band[1], band[2]
    for i in range(count):
        x, y = xx * xs[i] + xy * ys[i] + xz * zs[i] + x0, yx * xs[i] + yy * ys[i] + yz * zs[i] + y0
        z, distance = zx * xs[i] + zy * ys[i] + zz * zs[i] + z0, np.sqrt(x * x + y * y)
        floor = min(low + _F(FLOOR_SLOPE) * distance, (low + high) / _F(2))
        is_return = (xs[i] != 0) | (ys[i] != 0) | (zs[i] != 0)  # some drivers write zeros for none
        counts = is_return & (floor <= z) & (z <= high) & (distance > nearest) & (distance < _F(limits.RANGE))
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
        bearings[i] = np.int32(place if counts & (place >= 0) & (place < _F(BEARINGS)) else _F(BEARINGS))
        xs[i] = x * x + y * y
    for i in range(count):
        if xs[i] < squares[np.uint32(bearings[i])]:
            squares[np.uint32(bearings[i])] = xs[i]
