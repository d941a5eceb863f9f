"""The headings in a table of poses: from a yaw or a quaternion, and never left out in silence."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.formats.columns import QUATERNION
from pf_localization.formats.source import FileError, notice
from pf_localization.formats.table import Table
from pf_localization.geometry import Array

HEADING_COLUMNS = ("yaw", *QUATERNION)
FULL_TURN = math.tau + 0.02  # it may have been rounded up

_UPRIGHT = math.sin(math.radians(60) / 2) ** 2  # the most of qx² + qy² for a robot that stands on its wheels


def heading_columns(table: Table) -> list[str]:
    """Those that are read. A quaternion has no unit to doubt, so it wins over all but a plainly named yaw."""
    filled = {name for name in HEADING_COLUMNS if name in table and not np.isnan(table[name]).all()}
    yaw = ["yaw"] if "yaw" in filled else []
    if {"qz", "qw"} <= filled and not (yaw and table.columns["yaw"].rank == 0):
        return [name for name in QUATERNION if name in table]
    return yaw


def read_headings(table: Table) -> Array:
    """In radians if the table's unit is right, and NaN where a row gives none."""
    used = heading_columns(table)
    _tell_of_others(table, used)
    if "qw" in used:
        return _yaw_of_quaternion(table)
    return table.get("yaw", np.full(len(table["x"]), np.nan))


def _yaw_of_quaternion(table: Table) -> Array:
    i, j = (np.nan_to_num(table.get(name, 0 * table["qw"])).clip(-2, 2) for name in ("qx", "qy"))
    k, w = (table[name].clip(-2, 2) for name in ("qz", "qw"))
    if (bad := np.abs(i * i + j * j + k * k + w * w - 1) > 0.1).any():
        raise FileError(
            table.path, f"the columns qx, qy, qz and qw are not a unit quaternion in row {bad.argmax() + 1}"
        )
    if np.mean((i * i + j * j > _UPRIGHT)[np.isfinite(w)].tolist() or [0]) > 0.5:
        notice(f"{table.path}: the quaternions are far from upright; if qw is not the last, name each in a header")
    return np.arctan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)


def _tell_of_others(table: Table, used: list[str]) -> None:
    read = [table.columns[name] for name in used]
    empty = [table.columns[name] for name in HEADING_COLUMNS if name in table and np.isnan(table[name]).all()]
    others = [column.title for column in table.header if column.looks_like_a_heading and column not in read + empty]
    source = f"the heading is read from {', '.join(column.title for column in read):.200}"
    if others and read:
        notice(f"{table.path}: {source}, and not from {', '.join(others):.200}")
    elif others:
        advice = "for that, name a column yaw or yaw_deg (counter-clockwise from x), or give qz and qw"
        notice(f"{table.path}: {', '.join(others):.200} is not read as a heading; {advice}")
    elif used == ["yaw"] and read[0].rank > 0:
        notice(f"{table.path}: {source}")
