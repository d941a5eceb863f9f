"""Planar poses as plain (x, y, yaw) tuples, in metres and radians."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pf_localization import limits
from pf_localization.errors import InputError

Pose = tuple[float, float, float]
Array = NDArray[Any]

IDENTITY: Pose = (0.0, 0.0, 0.0)


def wrap(angle: Any) -> Any:
    """The same angle, or array of angles, in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def compose(a_from_b: Pose, b_from_c: Pose) -> Pose:
    if b_from_c is IDENTITY or a_from_b is IDENTITY:
        return a_from_b if b_from_c is IDENTITY else b_from_c
    (x, y, yaw), (dx, dy, turn) = a_from_b, b_from_c
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * dx - sin * dy, y + sin * dx + cos * dy, (yaw + turn + math.pi) % math.tau - math.pi


def inverse(a_from_b: Pose) -> Pose:
    x, y, yaw = a_from_b
    cos, sin = math.cos(yaw), math.sin(yaw)
    return -cos * x - sin * y, sin * x - cos * y, (math.pi - yaw) % math.tau - math.pi


def between(start: Pose, end: Pose) -> Pose:
    """The step from `start` to `end`, in the frame of `start`."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    cos, sin = math.cos(start[2]), math.sin(start[2])
    return cos * dx + sin * dy, cos * dy - sin * dx, (end[2] - start[2] + math.pi) % math.tau - math.pi


def transform_points(a_from_b: Pose, points: Array) -> Array:
    """Takes (n, 2) points from frame b to frame a."""
    cos, sin = math.cos(a_from_b[2]), math.sin(a_from_b[2])
    moved = np.empty((len(points), 2))
    moved[:, 0] = a_from_b[0] + cos * points[:, 0] - sin * points[:, 1]
    moved[:, 1] = a_from_b[1] + sin * points[:, 0] + cos * points[:, 1]
    return moved


def as_matrix(pose: Pose) -> Array:
    """The 4x4 homogeneous transform of a planar pose."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, -sin, 0, pose[0]], [sin, cos, 0, pose[1]], [0, 0, 1, 0], [0, 0, 0, 1]], float)


def as_pose(values: Any, what: str) -> Pose:
    """Checks three numbers from outside; `what` names them in the error."""
    try:
        x, y, yaw = map(float, values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be three numbers: x, y and yaw") from None
    if not (abs(x) <= limits.COORDINATE and abs(y) <= limits.COORDINATE and abs(yaw) <= limits.COORDINATE):
        raise InputError(f"{what} must be finite and within {limits.COORDINATE:g}, not ({x:g}, {y:g}, {yaw:g})")
    return x, y, yaw


def as_array(values: Any, what: str, dtype: type = np.float64) -> Array:
    """Checks that values from outside are numbers; `what` names them in the error."""
    if type(values) is np.ndarray and values.dtype == dtype and values.flags.c_contiguous:
        return values
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(values, dtype=dtype, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of numbers") from None


def as_points(values: Any, what: str) -> Array:
    """Checks that values from outside are (n, 2) numbers, of which there may be none."""
    points = as_array(values, what)
    if points.size and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError(f"{what} must have the shape (n, 2), not {points.shape}")
    return points.reshape(-1, 2)
