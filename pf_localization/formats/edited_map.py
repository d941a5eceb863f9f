"""Writes a copy of a map's own files in which only some pixels differ.

The loaded grid has lost much of the image: its greys, its colours and its transparency. So the copy is made from the
image, and the YAML file is copied as it is written, with only the image's name replaced.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pf_localization.errors import InputError
from pf_localization.formats import map_server
from pf_localization.formats.maps import map_server_keys
from pf_localization.formats.source import naming
from pf_localization.formats.text import read_text
from pf_localization.formats.yaml_file import Section, read_yaml
from pf_localization.geometry import Array
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap, classified

_IMAGE_ENTRY = r"""(?im)^((?:\xef\xbb\xbf)?[ \t]*["']?image["']?[ \t]*:[ \t]+)("[^"\r\n]*"|'[^'\r\n]*'|[^\r\n]*?)(?=[ \t]+#|[ \t]*\r?$)"""  # noqa: E501
_PLAIN_NAME = r"[A-Za-z_][\w.-]*"  # one that YAML takes without quotes
_OPAQUE = 255
_TO_16_BITS = 257  # 65535 / 255


class EditedMap:
    """`grid` is what `source` loads as. A kind of map that has no image is given map_server's usual one."""

    def __init__(self, source: Path, grid: GridMap) -> None:
        self._source = source
        self._grid = grid
        self._keys = map_server_keys(source)
        if self._keys:
            self._pixels = _read_pixels(map_server.image_path(source, self._keys))
        else:
            self._pixels = map_server.plain_greys(grid)

    @property
    def image_suffix(self) -> str:
        """PGM cannot hold colours or transparency, and not every reader takes its 16 bits."""
        return ".pgm" if self._pixels.ndim == 2 and self._pixels.dtype == np.uint8 else ".png"

    def paint(self, floor: Array, walls: Array) -> None:
        """Takes two masks over the grid's cells. Each is given the grey that this map mostly has for it.

        Pure black in a map of probabilities would change how all its other cells are read.
        """
        if self._keys:
            greys = map_server.read_greys(map_server.image_path(self._source, self._keys))
        else:
            greys = self._pixels[::-1].copy()
        cells = classified(self._grid.cells)
        for mask, value in ((floor, FREE), (walls, OCCUPIED)):
            self._pixels[::-1][mask] = self._pixel_of(_usual_grey(greys[cells == value]))

    def write_image(self, path: Path) -> None:
        map_server.save_image(self._pixels, path)

    def write_yaml(self, path: Path, image_name: str) -> None:
        if not self._keys:
            path.write_text(map_server.as_yaml(map_server.plain_keys(self._grid, image_name)), "utf-8")
            return
        wanted = _plain_data(read_yaml(self._source))
        wanted[next(key for key in wanted if key.lower() == "image")] = image_name
        written = image_name if re.fullmatch(_PLAIN_NAME, image_name) else json.dumps(image_name, ensure_ascii=False)
        # Latin-1 passes every byte through. A file in UTF-16, or a packed one, must be decoded.
        for text, encoding in (
            (self._source.read_bytes().decode("latin-1"), "latin-1"),
            (read_text(self._source), "utf-8"),
        ):
            with suppress(InputError, UnicodeError):
                path.write_bytes(re.sub(_IMAGE_ENTRY, lambda entry: entry[1] + written, text).encode(encoding))
                if _is_same(_plain_data(read_yaml(path)), wanted) and (written.isascii() or encoding == "utf-8"):
                    return
        path.write_text(map_server.as_yaml(wanted), "utf-8")  # such as JSON on one line

    def _pixel_of(self, grey: int) -> int | list[int]:
        if self._pixels.ndim == 3:
            return [grey, grey, grey, _OPAQUE][: self._pixels.shape[2]]
        return grey if self._pixels.dtype == np.uint8 else grey * _TO_16_BITS


def _read_pixels(path: Path) -> Array:
    """With as few channels as lose nothing."""
    with naming(path), map_server.load_image(path) as image:
        if image.mode.startswith("I"):
            return np.asarray(image).clip(0, 65535).astype(np.uint16)
        if image.mode in ("1", "L") and "transparency" not in image.info:
            return np.array(image.convert("L"))
        pixels = np.array(image.convert("RGBA"))
    if (pixels[..., 3] < _OPAQUE).any():
        return pixels
    if (pixels[..., 1:3] == pixels[..., :1]).all():
        return pixels[..., 0].copy()
    return pixels[..., :3].copy()


def _usual_grey(greys: Array) -> int:
    """The commonest. That of unknown space is the last choice, even where free_thresh makes it floor."""
    values, counts = np.unique(greys, return_counts=True)
    counts[values == map_server.UNKNOWN_GREY] = 0
    return int(values[counts.argmax()])


def _plain_data(value: Any) -> Any:
    if isinstance(value, Section):
        return {key: _plain_data(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain_data(each) for each in value]
    return value


def _is_same(first: object, second: object) -> bool:
    """As text, since a NaN equals nothing."""
    return repr(first) == repr(second)
