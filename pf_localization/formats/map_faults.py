"""Mistakes in a map's YAML file that load without an error: a wrong `negate`, and too high a `free_thresh`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pf_localization.formats.maps import map_server_keys
from pf_localization.formats.yaml_file import Section
from pf_localization.maps.grid import FREE, GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.maps.plausibility import has_floor_for_unknown, looks_inverted

_NOTABLE = 0.01  # the share of an image from which a grey counts as one of its colours
_INVERTED = "looks inverted: its walls are wide areas, and its floor is thin lines"


def map_warnings(path: Path, loaded: GridMap | LandmarkMap) -> list[str]:
    """For a map that was loaded from that file."""
    if not isinstance(loaded, GridMap) or not (keys := map_server_keys(path)):
        return []
    from pf_localization.formats.map_server import USUAL_FREE_THRESH, is_negated  # Pillow is slow to import

    if looks_inverted(loaded):
        return [f"{path} {_INVERTED}; try negate: {int(not is_negated(path, keys))}"]
    if share := unknown_share_read_as_floor(path, keys):
        cause = f"free_thresh: {keys['free_thresh']} makes floor of the unknown grey, which is {share:.0%} of the image"
        return [f"{path}: {cause}; {USUAL_FREE_THRESH} keeps it unknown"]
    return []


def grid_warnings(grid: GridMap) -> list[str]:
    """For a map from a topic, whose file cannot be seen."""
    if looks_inverted(grid):
        return [f"the map {_INVERTED}; check negate in its YAML file"]
    if has_floor_for_unknown(grid):
        return [
            "the map has no unknown cells, and its floor reaches its edge; if its image has grey areas, "
            "free_thresh in its YAML file has made them floor, and 0.196 keeps them unknown"
        ]
    return []


def unknown_share_read_as_floor(path: Path, keys: Section) -> float:
    """The share of the image that has the grey of unknown space and loads as floor. 0 if no floor is lighter."""
    from pf_localization.formats.map_server import UNKNOWN_GREY, grey_table, image_path, read_greys

    table = grey_table(path, keys)
    if table[UNKNOWN_GREY] != FREE or table[-1] != FREE:
        return 0.0
    greys = read_greys(image_path(path, keys))
    unknown = np.count_nonzero(greys == UNKNOWN_GREY) / greys.size
    lighter = np.count_nonzero(greys > UNKNOWN_GREY) / greys.size
    return unknown if unknown >= _NOTABLE and lighter > 0 else 0.0
