"""Trajectories: the rows that replay writes, as CSV or TUM, and a reference in either form."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import limits
from pf_localization.estimate import Estimate
from pf_localization.formats.columns import QUATERNION
from pf_localization.formats.headings import FULL_TURN, HEADING_COLUMNS, heading_columns, read_headings
from pf_localization.formats.source import FileError, PathLike, notice
from pf_localization.formats.table import Table, read_table
from pf_localization.geometry import Array

CSV_HEADER = "stamp,x,y,yaw,status,var_x,cov_xy,var_y,var_yaw,particles,update_ms,fit,confidence\n"
TUM_HEADER = "# timestamp tx ty tz qx qy qz qw\n"

_PLANAR = ("stamp", "x", "y", "yaw")
_BARE = (_PLANAR[:3], _PLANAR, (*_PLANAR[:3], "z", *QUATERNION))
_LATEST = 1e11  # seconds, in the year 5138; a larger stamp counts something finer
_FINER = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_CHORD = 0.5  # seconds over which the direction of travel is taken
_AGREES, _CLEARLY = 0.7, 0.25  # a mean cosine, and its lead over that in the other unit


def csv_row(stamp: float, estimate: Estimate) -> str:
    pose, spread = ",,", ",,,"
    if estimate.pose is not None and estimate.covariance is not None:
        (var_x, cov_xy, _), (_, var_y, _), (_, _, var_yaw) = estimate.covariance.tolist()
        pose = "{:.6f},{:.6f},{:.6f}".format(*estimate.pose)
        spread = f"{var_x:.7g},{cov_xy:.7g},{var_y:.7g},{var_yaw:.7g}"
    took = "" if estimate.update_ms is None else f"{estimate.update_ms:.3f}"
    health = f"{estimate.fit:.4f},{estimate.confidence:.4f}"
    return f"{stamp:.6f},{pose},{estimate.status},{spread},{estimate.particles},{took},{health}\n"


def tum_row(stamp: float, estimate: Estimate) -> str:
    """Empty while there is no pose."""
    if estimate.pose is None:
        return ""
    x, y, yaw = estimate.pose
    return f"{stamp:.6f} {x:.6f} {y:.6f} 0 0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}\n"


def read_trajectory(path: PathLike) -> Array:
    """Rows of stamp, x, y and yaw, in order of time. The yaw is NaN where the file gives none."""
    table = read_table(path, _PLANAR[:3], HEADING_COLUMNS, bare=_BARE, gaps=("x", "y"))
    if any((np.abs(table[name]) > limits.COORDINATE).any() for name in ("x", "y", "yaw") if name in table):
        raise FileError(path, f"positions and angles must be within {limits.COORDINATE:g}")
    rows = np.column_stack([_stamps(table), table["x"], table["y"], read_headings(table)])
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
    if not len(rows):
        raise FileError(path, "no row has a position")
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if heading_columns(table) == ["yaw"] and not table.columns["yaw"].unit and _in_degrees(table, rows):
        rows[:, 3] = np.radians(rows[:, 3])
    return rows


def _stamps(table: Table) -> Array:
    stamps, column = table["stamp"], table.columns["stamp"]
    if "nanoseconds" in table and not (stamps % 1 > 0).any() and not (table["nanoseconds"] >= 1).any():
        stamps = stamps + table["nanoseconds"]
    if "recorded" in table and not (stamps > 0).any():
        stamps, column = table["recorded"], table.columns["recorded"]
    largest = np.abs(np.nan_to_num(stamps)).max()
    if column.unit or largest < _LATEST:
        return stamps
    if not table.header and "qw" in table:
        raise FileError(table.path, "the stamps are not TUM's seconds, so qw may come first or last; add a header")
    for unit, factor in _FINER.items():
        if largest * factor < _LATEST:
            notice(f"{table.path}: the stamps are taken as {unit}")
            return stamps * factor
    raise FileError(table.path, f"a stamp of {largest:g} is no time, even in nanoseconds")


def _in_degrees(table: Table, rows: Array) -> bool:
    """For a yaw with no unit. Past a full turn it may be radians that were never wrapped, so the path decides."""
    rows = rows[np.isfinite(rows[:, 3])]
    largest = np.abs(rows[:, 3]).max(initial=0)
    as_radians, as_degrees = (_agreement(rows, factor) for factor in (1.0, math.pi / 180))
    degrees_fit = as_degrees > max(_AGREES, as_radians + _CLEARLY)
    if largest <= FULL_TURN:
        if degrees_fit:
            notice(f"{table.path}: the yaw is read as radians, but fits the path as degrees; for those write yaw_deg")
        return False
    if degrees_fit:
        notice(f"{table.path}: the yaw reaches {largest:g} and fits the path as degrees, so it is read as degrees")
    elif as_radians <= max(_AGREES, as_degrees + _CLEARLY):
        advice = "name the column yaw_deg or yaw_rad, and count it counter-clockwise from x"
        raise FileError(table.path, f"the yaw reaches {largest:g}, which may be degrees or radians; {advice}")
    return degrees_fit


def _agreement(rows: Array, to_radians: float) -> float:
    """Near 1 if the robot drives along its heading, forwards or backwards; near 0 if the two are unrelated."""
    _, x, y, yaw = rows[np.unique(rows[:, 0] // _CHORD, return_index=True)[1]].T
    course, length = np.arctan2(np.diff(y), np.diff(x)), np.hypot(np.diff(x), np.diff(y))
    along = sum(np.cos(2 * (ends * to_radians - course)) for ends in (yaw[:-1], yaw[1:])) / 2
    return float(np.dot(along, length) / max(length.sum(), 1e-9))
