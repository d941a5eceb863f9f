"""Loads any kind of map, telling the kinds apart by their content."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from pf_localization.formats import g2o, landmark_file, wean
from pf_localization.formats.source import COMPRESSED_SUFFIX, FileError, PathLike, Source, as_path, naming
from pf_localization.formats.text import read_lines
from pf_localization.formats.yaml_file import Section, lower_keys, read_yaml
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap

_IMAGES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp")
_YAML_LINE = re.compile(r"""(?i)["']?(image|resolution|origin|landmarks)["']?\s*:|[-] *[\[{]|[\[{]""")


def load_map(path: PathLike) -> GridMap | LandmarkMap:
    """Reads a map_server YAML file, a Wean Hall .dat file, or landmarks from CSV, YAML or g2o."""
    path = as_path(path)
    with naming(path):
        kind = _kind(path)
        if kind == "yaml":
            return _load_yaml(path)
        if kind == "wean":
            return wean.read_grid(path)
        return g2o.read_landmarks(path) if kind == "g2o" else landmark_file.read_csv(path)


def save_grid(grid: GridMap, yaml_path: PathLike) -> None:
    """Writes the YAML file and a PGM image of the same name, as map_server's saver does."""
    from pf_localization.formats.map_server import write_grid

    write_grid(grid, as_path(yaml_path))


def map_files(path: PathLike) -> list[Path]:
    """The files that make up a map which loads."""
    from pf_localization.formats.map_server import image_path

    path = as_path(path)
    keys = map_server_keys(path)
    return [path, image_path(path, keys)] if keys else [path]


def map_server_keys(path: Path) -> Section | None:
    """The content of a map_server YAML file, with its keys in lower case. None for any other kind of map."""
    return _grid_keys(read_yaml(path)) if _kind(path) == "yaml" else None


def _kind(path: Path) -> str:
    suffix = Path(re.sub(COMPRESSED_SUFFIX + "$", "", path.name.lower())).suffix
    if suffix in _IMAGES:
        raise FileError(path, "an image has no resolution or origin; give the map's YAML file")
    if suffix in (".yaml", ".yml", ".json"):
        return "yaml"
    with Source(path) as source:
        head = [line for _, line in islice(read_lines(source), 50)]
    if any(wean.is_map_line(line) for line in head):
        return "wean"
    if suffix == ".g2o" or any(g2o.is_record(line) for line in head):
        return "g2o"
    return "yaml" if suffix not in (".csv", ".tsv") and any(map(_YAML_LINE.match, head)) else "table"


def _load_yaml(path: Path) -> GridMap | LandmarkMap:
    document = read_yaml(path)
    if keys := _grid_keys(document):
        from pf_localization.formats.map_server import read_grid

        return read_grid(path, keys)
    return landmark_file.from_yaml(path, document)


def _grid_keys(document: object) -> Section | None:
    keys = lower_keys(document) if isinstance(document, Section) else Section()
    return keys if {"image", "resolution"} & set(keys) and "landmarks" not in keys else None
