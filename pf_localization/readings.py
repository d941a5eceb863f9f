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

_NO_HEADING = 1.0  # rad²; a fix with a greater variance of its yaw has none
_ROUNDING = 1e-6  # m²; a covariance that was written with few digits may be that far from positive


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


@dataclass(eq=False)
class Fix:
    """Where something on the robot is in the map frame, by GNSS, UWB or a tag: (x, y), or (x, y, yaw)."""

    pose: Any  # kept as a tuple, with no yaw if that is not known
    covariance: Array  # 2x2 or 3x3, as the pose. A yaw variance of 0, or of over 1 rad², means no heading
    _: KW_ONLY
    mount: Any = IDENTITY  # base_from_antenna: (x, y, yaw) or a 4x4 matrix; kept as the matrix
    stamp: float | None = None  # seconds
    sensor: str = ""

    def __post_init__(self) -> None:
        pose = as_array(self.pose, "the fix")
        covariance = as_array(self.covariance, "the fix's covariance")
        if pose.shape not in ((2,), (3,)) or covariance.shape != pose.shape * 2:
            raise InputError(
                f"a fix needs 2 or 3 numbers and their covariance, not the shapes {pose.shape} and {covariance.shape}"
            )
        if len(pose) == 3 and not has_heading(covariance[2, 2]):
            pose = pose[:2]
            covariance = covariance[:2, :2]
        self.pose = tuple(pose.tolist())
        if not np.abs(pose).max() <= limits.COORDINATE:
            values = ", ".join(f"{value:g}" for value in self.pose)
            raise InputError(f"the fix must be finite and within {limits.COORDINATE:g}, not ({values})")
        self.covariance = _checked_covariance(covariance)
        self.mount = _as_mount(self.mount)
        _check_stamp(self.stamp)


Reading = Scan | Sightings  # those that are held against a map


def has_heading(yaw_variance: float) -> bool:
    """robot_localization's navsat_transform leaves the variance 0. NaN passes, and is refused with the covariance."""
    return not (yaw_variance <= 0 or yaw_variance > _NO_HEADING)


def _checked_covariance(covariance: Array) -> Array:
    if not np.abs(covariance).max() <= limits.FIX_VARIANCE:
        raise InputError(f"the fix's covariance must be finite and at most {limits.FIX_VARIANCE:g}")
    if not covariance[:2, :2].any():
        raise InputError("the fix has no covariance: it is all zeros")
    symmetric = (covariance + covariance.T) / 2
    if np.linalg.eigvalsh(symmetric)[0] < -_ROUNDING or symmetric.diagonal().min() <= 0:
        raise InputError("the fix's covariance is not positive definite")
    return np.asarray(symmetric)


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
