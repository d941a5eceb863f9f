"""g2o graphs with point landmarks, as a map and as a recording."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.records import fields, keyword, numbers, read_records, require_count
from pf_localization.formats.source import FileError, Source, naming
from pf_localization.formats.text import read_lines, require_whole
from pf_localization.geometry import IDENTITY, Pose, as_pose, compose, inverse
from pf_localization.inputs.pairing import Paired
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Sightings

_STEPS, _SIGHTINGS = ("EDGE_SE2",), ("EDGE_SE2_XY", "EDGE_SE2_POINT_XY")


class _Edge(NamedTuple):
    start: float  # the id of a pose
    end: float  # the id of a later pose; 0 for a sighting, whose landmark stays anonymous
    measured: Pose  # the yaw of a sighting is 0


def is_record(line: str) -> bool:
    return keyword(line).startswith(("VERTEX_", "EDGE_"))


def read_landmarks(path: Path) -> LandmarkMap:
    points = []
    with Source(path) as source:
        for number, line in read_lines(source):
            if keyword(line) in ("VERTEX_XY", "VERTEX_POINT_XY"):
                with naming(path, number):
                    if len(values := numbers(fields(line)[1:])) != 3:
                        raise InputError(f"VERTEX_XY needs an id, x and y, not {len(values)} numbers")
                    points.append((values[1], values[2]))
                    limits.require_at_most(len(points), limits.LANDMARKS, "landmarks")
        require_whole(source)
    if not points:
        raise FileError(path, "there is no VERTEX_XY line, so the file holds no landmark map")
    return LandmarkMap(np.array(points))


def read_log(source: Source) -> Iterator[Paired]:
    """One message for each pose, a second apart. VERTEX_SE2 is only a guess at the poses, and is not read."""
    with Source(source.path) as again:
        seen = _in_order(again, _SIGHTINGS)
        if (sighting := next(seen, None)) is None:
            raise FileError(source.path, "there is no EDGE_SE2_XY line, so the file holds no landmark sightings")
        for count, (pose_id, odom_from_base) in enumerate(_poses(source)):
            points = []
            while sighting is not None and sighting.start == pose_id:
                points.append(sighting.measured[:2])
                limits.require_at_most(len(points), limits.SIGHTINGS, "sightings from one pose")
                sighting = next(seen, None)
            reading = Sightings(np.array(points), stamp=float(count))
            yield Paired(float(count), None, reading, odom_from_base=odom_from_base)
        source.cut_short |= again.cut_short
    if sighting is not None:
        raise FileError(source.path, f"pose {sighting.start:.0f} has sightings, but no EDGE_SE2 leads to it")


def _poses(source: Source) -> Iterator[tuple[float, Pose]]:
    """Chains each pose to the next one. Edges to any other close loops, which a robot does not know as it drives."""
    pose_id, odom_from_base = None, IDENTITY
    for start, edges in groupby(_in_order(source, _STEPS), lambda edge: edge.start):
        if pose_id is None:
            yield start, odom_from_base
        elif start != pose_id:
            raise FileError(
                source.path, f"no EDGE_SE2 joins the poses {min(start, pose_id):.0f} and {max(start, pose_id):.0f}"
            )
        _, pose_id, step = min(edges)
        odom_from_base = compose(odom_from_base, step)
        yield pose_id, odom_from_base


def _in_order(source: Source, keywords: tuple[str, ...]) -> Iterator[_Edge]:
    """Only a file that is not in the order of its poses is held in memory."""
    with Source(source.path) as trial:
        ordered = all(a.start <= b.start for a, b in pairwise(read_records(trial, keywords, _edge)))
    edges = read_records(source, keywords, _edge)
    if ordered:
        return edges
    held = list(islice(edges, limits.TABLE_ROWS + 1))
    limits.require_at_most(len(held), limits.TABLE_ROWS, "edges out of order")
    return iter(sorted(held, key=lambda edge: edge.start))


def _edge(kind: str, cells: list[str]) -> _Edge:
    """The information matrix after the measurement may be left out, and is not read."""
    require_count(kind, cells, *((5, 11) if kind in _STEPS else (4, 7)))
    start, end, *measured = numbers(cells[: 5 if kind in _STEPS else 4]).tolist()
    if not (start.is_integer() and end.is_integer()):
        raise InputError(f"{kind} must begin with two whole ids")
    if kind in _SIGHTINGS:
        return _Edge(start, 0, as_pose((*measured, 0), "the sighting"))
    step = as_pose(measured, "the step")
    return _Edge(start, end, step) if start <= end else _Edge(end, start, inverse(step))
