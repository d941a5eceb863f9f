"""Waypoints, and the file that lists them."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization import limits
from pf_localization.formats.headings import FULL_TURN, HEADING_COLUMNS, read_headings
from pf_localization.formats.source import FileError, PathLike, as_path
from pf_localization.formats.table import read_table

MOST_WAYPOINTS = 100_000


class Waypoint(NamedTuple):
    """A place in the map frame. With no yaw, any heading will do."""

    x: float
    y: float
    yaw: float | None = None


def read_waypoints(path: PathLike) -> list[Waypoint]:
    """Reads a table with the columns x, y and, if wanted, a yaw or a quaternion, whose cells may be empty."""
    table = read_table(path, ("x", "y"), HEADING_COLUMNS, bare=(("x", "y"), ("x", "y", "yaw")), most=MOST_WAYPOINTS)
    rows = zip(table["x"], table["y"], read_headings(table), strict=True)
    route = [Waypoint(float(x), float(y), None if math.isnan(yaw) else float(yaw)) for x, y, yaw in rows]
    for number, (x, y, yaw) in enumerate(route, 1):
        if max(abs(x), abs(y)) > limits.COORDINATE:
            raise FileError(as_path(path), f"waypoint {number} is over {limits.COORDINATE:g} m from the origin")
        if yaw is not None and abs(yaw) > FULL_TURN:
            raise FileError(as_path(path), f"waypoint {number} has a yaw of {yaw:g} rad; for degrees, write yaw_deg")
    return route
