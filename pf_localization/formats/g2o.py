"""g2o graphs with point landmarks."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pf_localization.errors import InputError
from pf_localization.formats import _limits as limits
from pf_localization.formats.records import fields, keyword, numbers
from pf_localization.formats.source import FileError, Source, naming
from pf_localization.formats.text import read_lines, require_whole
from pf_localization.maps.landmarks import LandmarkMap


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
