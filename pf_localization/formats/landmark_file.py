"""Landmark maps in CSV and YAML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.numbers import as_number, describe
from pf_localization.formats.source import FileError
from pf_localization.formats.table import read_table
from pf_localization.formats.yaml_file import Items, Section, lower_keys
from pf_localization.maps.landmarks import LandmarkMap


def read_csv(path: Path) -> LandmarkMap:
    table = read_table(path, ("x", "y"), most=limits.LANDMARKS)
    return LandmarkMap(np.column_stack([table["x"], table["y"]]))


def from_yaml(path: Path, document: Any) -> LandmarkMap:
    """A list of `[x, y]` or `{x: , y: }`, at the top or below `landmarks`, where they may also have names."""
    if isinstance(document, Section):
        document = lower_keys(document).get("landmarks")
    if isinstance(document, Section):
        entries = [(document.lines[name], entry) for name, entry in document.items()]
    elif isinstance(document, Items):
        entries = list(zip(document.lines, document, strict=True))
    else:
        raise FileError(path, "expected a map with `image` and `resolution`, or a list below `landmarks`")
    limits.require_at_most(len(entries), limits.LANDMARKS, "landmarks")
    points = np.empty((len(entries), 2))
    for i, (line, entry) in enumerate(entries):
        try:
            points[i] = _point(entry)
        except InputError as error:
            raise FileError(path, str(error), line) from None
    return LandmarkMap(points)


def _point(entry: Any) -> tuple[float, float]:
    if isinstance(entry, Section) and {"x", "y"} <= set(keys := lower_keys(entry)):
        entry = [keys["x"], keys["y"]]
    if not isinstance(entry, list) or len(entry) != 2:
        raise InputError(f"a landmark must be [x, y] or {{x: , y: }}, not {describe(entry)}")
    return as_number(entry[0], "x"), as_number(entry[1], "y")
