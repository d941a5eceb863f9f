"""The map and logs of CMU's Wean Hall. Their lengths are in centimetres."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pf_localization.errors import InputError
from pf_localization.formats.numbers import as_number, is_number
from pf_localization.formats.records import fields, keyword, numbers, read_records, require_count
from pf_localization.formats.source import FileError, Source, naming
from pf_localization.formats.text import read_lines, require_whole
from pf_localization.geometry import as_pose
from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN, GridMap, check_grid_size
from pf_localization.readings import Scan

_METRES = 0.01
_MOUNT = (0.25, 0.0, 0.0)
_BEAMS, _REACH = 180, 80.0
_FREE_THRESH, _OCCUPIED_THRESH = 0.196, 0.65  # map_server's usual ones
_SETTING = re.compile(r"(?i)\W*robot_specifications->(\w+)[\s,;\"]+([^\s;\"#]+)")
_SIZE = re.compile(r"(?i)\W*global_map\[0\]\W+(\d{1,9})\W+(\d{1,9})\b")


def is_map_line(line: str) -> bool:
    return bool(_SETTING.match(line))


def is_record(line: str) -> bool:
    return keyword(line) in ("L", "O") and len(cells := fields(line)) > 4 and is_number(cells[1])


def read_log(source: Source) -> Iterator[Paired]:
    """`L x y yaw laser_x laser_y laser_yaw ranges... time`. These hold the odometry too, so O lines add nothing."""

    def parse(kind: str, cells: list[str]) -> Paired:
        require_count(kind, cells, _BEAMS + 7)
        values = numbers(cells)
        odometry, stamp = as_pose(values[:3] * (_METRES, _METRES, 1), "the odometry"), float(values[-1])
        ranges = values[6:-1] * _METRES
        scan = Scan(ranges, -math.pi / 2, math.pi / _BEAMS, range_max=_REACH, mount=_MOUNT, stamp=stamp)
        return Paired(stamp, None, scan, odom_from_base=odometry)

    return read_records(source, ("L",), parse)


def read_grid(path: Path) -> GridMap:
    """Each value is the probability that a cell is free, or -1 for unknown. They run along y first."""
    with Source(path) as source:
        lines = read_lines(source)
        resolution, rows, columns = _read_header(path, lines)
        cells, filled = np.empty(rows * columns, np.int8), 0
        for number, line in lines:
            with naming(path, number):
                free = numbers(fields(line))
                if not (np.abs(free) <= 1).all() or filled + len(free) > len(cells):
                    raise InputError(f"expected {columns} x {rows} values in all, each between -1 and 1")
            kinds = [free < 0, 1 - free > _OCCUPIED_THRESH, 1 - free < _FREE_THRESH]
            cells[filled : filled + len(free)] = np.select(kinds, [UNKNOWN, OCCUPIED, FREE], UNKNOWN)
            filled += len(free)
        require_whole(source)
    if filled < len(cells):
        raise FileError(path, f"the map is cut short after {filled:,} of its {len(cells):,} cells")
    return GridMap(cells.reshape(columns, rows).T, resolution)


def _read_header(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[float, int, int]:
    resolution = None
    for number, line in lines:
        with naming(path, number):
            if line.startswith("#"):
                continue
            if (setting := _SETTING.match(line)) and setting[1].lower() == "resolution":
                resolution = as_number(setting[2].rstrip(","), "resolution") * _METRES
            if (size := _SIZE.match(line)) and resolution is not None:
                check_grid_size(int(size[1]), int(size[2]))
                return resolution, int(size[1]), int(size[2])
    raise FileError(path, "expected a resolution and then a line such as `global_map[0]: 800 800`")
