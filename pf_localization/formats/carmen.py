"""CARMEN logs. A log may hold each scan as several kinds of line, of which the most telling one is read."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.numbers import read_number
from pf_localization.formats.records import keyword, numbers, read_records, require_count
from pf_localization.formats.source import FileError, Source, notice
from pf_localization.formats.text import read_lines
from pf_localization.geometry import Pose, as_pose, between
from pf_localization.inputs import rigid
from pf_localization.inputs.pairing import Paired
from pf_localization.inputs.track import Track
from pf_localization.readings import Scan

_LASERS = ("ROBOTLASER1", "ROBOTLASER0", "FLASER", "RAWLASER1")  # the front laser, in order of preference
_REACH = 80.0  # metres; a SICK scanner reports 81.8 to 81.92 for no return
_SURVEYED_SCANS, _SURVEYED_METRES = 1500, 2.0
_FARTHEST_MOUNT = 5.0  # metres
_STEADY = 0.03  # metres and radians by which a fixed mount may seem to move


@dataclass
class _Line:
    kind: str
    stamp: float = 0.0
    scan: Scan | None = None
    odom_from_base: Pose | None = None
    odom_from_laser: Pose | None = None


@dataclass
class _Parser:
    parameters: dict[str, float] = field(default_factory=dict)

    def parse(self, kind: str, cells: list[str]) -> _Line:
        if kind == "PARAM":
            if len(cells) > 1 and "front" in cells[0].lower() and (value := read_number(cells[1], ".")) is not None:
                self.parameters[cells[0].lower()] = value
            return _Line(kind)
        if kind == "ODOM":
            require_count(kind, cells, 7, 8, 9)
            return _Line(kind, _stamp(cells[6]), odom_from_base=as_pose(numbers(cells[:3]), "the odometry"))
        scan, poses = self._plain_scan(cells) if kind == "FLASER" else _described_scan(kind, cells)
        stamp = scan.stamp or 0.0
        if not poses:
            return _Line(kind, stamp, scan)
        values = numbers(poses)
        return _Line(kind, stamp, scan, as_pose(values[3:], "the odometry"), as_pose(values[:3], "the laser's pose"))

    def _plain_scan(self, cells: list[str]) -> tuple[Scan, list[str]]:
        """`count ranges... laser_pose odometry_pose time host time`. Of an even count, the last ray is missing."""
        count = _count(cells, 0)
        require_count("FLASER", cells, count + 8, count + 9, count + 10)
        view = self.parameters.get("laser_front_laser_fov", math.pi)
        view = math.radians(view) if view > 7 else view  # both units occur
        reach = min(self.parameters.get("robot_front_laser_max", _REACH), _REACH)
        scan = Scan(numbers(cells[1 : count + 1]), -view / 2, view / max(count - count % 2, 1), range_max=reach)
        scan.stamp = _stamp(cells[count + 7])
        return scan, cells[count + 1 : count + 7]


def is_record(line: str) -> bool:
    return keyword(line) in (*_LASERS, "ODOM", "PARAM")


def read_log(source: Source) -> Iterator[Paired]:
    with Source(source.path) as start:
        kind, mount = _survey(start)
    keywords = ("PARAM", kind, "ODOM") if kind == "RAWLASER1" else ("PARAM", kind)
    lines = read_records(source, keywords, _Parser().parse)
    matrix = rigid.to_matrix(rigid.from_pose(mount))
    with_odometry = kind != "RAWLASER1" or _has_odometry(source)
    for line in _with_odometry(lines) if "ODOM" in keywords else lines:
        if line.scan is not None and line.odom_from_base is None and with_odometry:
            yield Paired(line.stamp, None, problem="the log has no ODOM line before or after the scan")
        elif line.scan is not None:
            line.scan.mount = matrix
            yield Paired(line.stamp, None, line.scan, odom_from_base=line.odom_from_base)


def _has_odometry(source: Source) -> bool:
    with Source(source.path) as whole:
        return any(keyword(line) == "ODOM" for _, line in read_lines(whole))


def _survey(source: Source) -> tuple[str, Pose]:
    """The kind of line to read, and the laser's mount, from the start of the log."""
    parser = _Parser()
    lines = (line for line in read_records(source, ("PARAM", *_LASERS), parser.parse) if line.scan is not None)
    first = list(islice(lines, 4 * len(_LASERS)))
    if not first:
        raise FileError(source.path, f"the log has no scans: no {', '.join(_LASERS)} line")
    kind = min((line.kind for line in first), key=_LASERS.index)
    mounts, start = [], None
    for line in islice((line for line in chain(first, lines) if line.kind == kind), _SURVEYED_SCANS):
        if not (line.odom_from_base and line.odom_from_laser):
            break
        mounts.append(between(line.odom_from_base, line.odom_from_laser))
        start = start or line.odom_from_base
        if math.dist(start[:2], line.odom_from_base[:2]) > _SURVEYED_METRES:
            break
    if mounts and _steady(mounts):
        return kind, mounts[len(mounts) // 2]
    if mounts:
        notice(f"{source.path}: the laser's poses were corrected, so they do not give its mount and are not used")
    offset = parser.parameters.get("robot_frontlaser_offset", 0.0)
    if not abs(offset) <= _FARTHEST_MOUNT:
        raise FileError(source.path, f"robot_frontlaser_offset is {offset:g} m")
    return kind, (offset, 0.0, 0.0)


def _steady(mounts: list[Pose]) -> bool:
    """SLAM tools write their result in place of the laser's pose, which then drifts away from the odometry."""
    middle = mounts[len(mounts) // 2]
    change = np.abs([between(middle, mount) for mount in mounts]).max()
    return bool(change <= _STEADY and math.hypot(*middle[:2]) <= _FARTHEST_MOUNT)


def _with_odometry(lines: Iterator[_Line]) -> Iterator[_Line]:
    """Gives each scan the odometry at its stamp, from the ODOM lines around it."""
    track, waiting = Track(), deque[_Line]()
    for line in chain(lines, [None]):
        if line and line.odom_from_base:
            track.add(line.stamp, rigid.from_pose(line.odom_from_base))
        elif line and line.scan:
            waiting.append(line)
        while waiting and (line is None or waiting[0].stamp <= track.newest or len(waiting) > limits.WAITING_READINGS):
            waiting[0].odom_from_base = rigid.to_pose(track.at(waiting[0].stamp)) if track else None
            yield waiting.popleft()


def _described_scan(kind: str, cells: list[str]) -> tuple[Scan, list[str]]:
    """`type start view step reach accuracy mode count ranges... count remissions...`, then poses unless it is raw."""
    ranges_end = 8 + _count(cells, 7)
    end = ranges_end + 1 + _count(cells, ranges_end)
    require_count(kind, cells, *((end + 3,) if kind == "RAWLASER1" else (end + 13, end + 14)))
    start, _, step, reach = numbers(cells[1:5]).tolist()
    scan = Scan(numbers(cells[8:ranges_end]), start, step, range_max=0.99 * reach)  # no return is just under the reach
    scan.stamp = _stamp(cells[-3])
    return scan, [] if kind == "RAWLASER1" else cells[end : end + 6]


def _count(cells: list[str], index: int) -> int:
    count = float(numbers(cells[index : index + 1] or ["nan"])[0])
    if not (count.is_integer() and 0 <= count < len(cells)):
        raise InputError(f"value {index + 1} must count the readings after it, but the line has {len(cells)} values")
    return int(count)


def _stamp(cell: str) -> float:
    if not math.isfinite(stamp := float(numbers([cell])[0])):
        raise InputError(f"the time is {stamp}")
    return stamp
