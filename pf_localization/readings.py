"""What the sensors report. A reading checks itself, so the filter can rely on its fields."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, Array, Pose, as_array, as_matrix, as_points, as_pose


@dataclass(eq=False)
class Scan:
    """One sweep of a planar lidar. NaN, infinite and out-of-range values in `ranges` mean no return."""

    ranges: Array
    angle_min: float
    angle_increment: float
    _: KW_ONLY
    range_min: float = 0.0
    range_max: float = math.inf
    mount: Any = IDENTITY  # base_from_sensor: (x, y, yaw) or a 4x4 matrix; kept as the matrix
    sweep: Pose = IDENTITY  # how the base moved between the first ray and the last
    stamp: float | None = None  # seconds, at the first ray
    sensor: str = ""  # tells several lidars apart

    def __post_init__(self) -> None:
        self.ranges = as_array(self.ranges, "the scan's ranges", np.float32)
        if self.ranges.ndim != 1:
            raise InputError(f"the scan's ranges must be one row, not of shape {self.ranges.shape}")
        limits.require_at_most(len(self.ranges), limits.BEAMS, "beams in a scan")
        if not (abs(self.angle_min) < 1e3 and abs(self.angle_increment) < 1e3):
            raise InputError(f"the scan has angle_min {self.angle_min} and angle_increment {self.angle_increment}")
        if self.angle_increment == 0 and len(self.ranges) > 1:
            raise InputError("the scan has an angle_increment of 0")
        if not (self.range_max > self.range_min and self.range_max > 0):
            raise InputError(f"the scan has range_min {self.range_min} and range_max {self.range_max}")
        self.sweep = as_pose(self.sweep, "the scan's sweep")
        self.mount = _as_mount(self.mount)
        _check_stamp(self.stamp)


@dataclass(eq=False)
class Sightings:
    """Anonymous point landmarks as (n, 2) or (n, 3) positions in the sensor's frame. There may be none."""

    points: Array  # kept as (n, 3); rows that are not finite are left out
    _: KW_ONLY
    mount: Any = IDENTITY  # base_from_sensor: (x, y, yaw) or a 4x4 matrix; kept as the matrix
    stamp: float | None = None  # seconds
    sensor: str = ""

    def __post_init__(self) -> None:
        points = as_array(self.points, "the sightings")
        if points.ndim != 2 or points.shape[1] != 3:
            points = as_points(points, "the sightings")
            points = np.column_stack([points, np.zeros(len(points))])
        limits.require_at_most(len(points), limits.SIGHTINGS, "sightings in a message")
        self.points = points[(np.abs(points) <= limits.RANGE).all(axis=1)]
        self.mount = _as_mount(self.mount)
        _check_stamp(self.stamp)


Reading = Scan | Sightings


def _as_mount(mount: Any) -> Array:
    if type(mount) is tuple and all(type(value) is float for value in mount):
        return _planar_mount(mount).copy()
    return _checked_mount(mount)


@lru_cache(16)
def _planar_mount(mount: Pose) -> Array:
    return _checked_mount(mount)


def _checked_mount(mount: Any) -> Array:
    matrix = as_array(mount, "the sensor's mount")
    if matrix.shape != (4, 4):
        matrix = as_matrix(as_pose(matrix, "the sensor's mount"))
    if not np.abs(matrix).max() <= limits.RANGE:
        raise InputError(f"the sensor's mount must be finite and within {limits.RANGE:g} m of the base")
    return matrix


def _check_stamp(stamp: float | None) -> None:
    if stamp is not None and not math.isfinite(stamp):
        raise InputError(f"the reading's stamp is {stamp}")
