"""Trajectories: the rows that replay writes, as CSV or TUM, and a reference in either form."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import limits
from pf_localization.estimate import Estimate
from pf_localization.formats.source import FileError, PathLike
from pf_localization.formats.table import read_table
from pf_localization.geometry import Array

CSV_HEADER = "stamp,x,y,yaw,status,var_x,cov_xy,var_y,var_yaw,particles,update_ms\n"
TUM_HEADER = "# timestamp tx ty tz qx qy qz qw\n"

_PLANAR, _QUATERNION = ("stamp", "x", "y", "yaw"), ("qx", "qy", "qz", "qw")
_BARE = (_PLANAR[:3], _PLANAR, (*_PLANAR[:3], "z", *_QUATERNION))


def csv_row(stamp: float, estimate: Estimate) -> str:
    pose, spread = ",,", ",,,"
    if estimate.pose is not None and estimate.covariance is not None:
        (var_x, cov_xy, _), (_, var_y, _), (_, _, var_yaw) = estimate.covariance.tolist()
        pose = "{:.6f},{:.6f},{:.6f}".format(*estimate.pose)
        spread = f"{var_x:.7g},{cov_xy:.7g},{var_y:.7g},{var_yaw:.7g}"
    took = "" if estimate.update_ms is None else f"{estimate.update_ms:.3f}"
    return f"{stamp:.6f},{pose},{estimate.status},{spread},{estimate.particles},{took}\n"


def tum_row(stamp: float, estimate: Estimate) -> str:
    """Empty while there is no pose."""
    if estimate.pose is None:
        return ""
    x, y, yaw = estimate.pose
    return f"{stamp:.6f} {x:.6f} {y:.6f} 0 0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}\n"


def read_trajectory(path: PathLike) -> Array:
    """Rows of stamp, x, y and yaw, in order of time. The yaw is NaN where the file gives none."""
    table = read_table(path, _PLANAR[:3], ("yaw", *_QUATERNION), bare=_BARE, gaps=("x", "y"))
    if any((np.abs(table[name]) > limits.COORDINATE).any() for name in table if name != "stamp"):
        raise FileError(path, f"positions and angles must be within {limits.COORDINATE:g}")
    yaw = table.get("yaw", np.full(len(table["x"]), np.nan))
    if "yaw" not in table and "qz" in table and "qw" in table:
        i, j, k, w = (table.get(name, 0.0) for name in _QUATERNION)
        if (np.abs(i * i + j * j + k * k + w * w - 1) > 0.1).any():
            raise FileError(path, "the columns qx, qy, qz and qw are not a unit quaternion in every row")
        yaw = np.arctan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)
    rows = np.column_stack([table["stamp"], table["x"], table["y"], yaw])
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
    if not len(rows):
        raise FileError(path, "no row has a position")
    return rows[np.argsort(rows[:, 0], kind="stable")]
