"""map_server's YAML and image, by the rules of ROS 2 Jazzy and later."""

from __future__ import annotations

import io
import math
import re
import warnings
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

import numpy as np
import yaml
from PIL import Image, UnidentifiedImageError

from pf_localization.errors import InputError
from pf_localization.formats.numbers import as_number, describe
from pf_localization.formats.output import atomic_outputs, naming_system_errors
from pf_localization.formats.source import FileError, as_path, naming, notice
from pf_localization.formats.yaml_file import Section
from pf_localization.geometry import Array, Pose
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN, GridMap, check_grid_size

# The greys that map_server's saver and the SLAM packages write.
WALL_GREY = 0
UNKNOWN_GREY = 205
FREE_GREY = 254
USUAL_FREE_THRESH = 0.196  # just under the occupancy of UNKNOWN_GREY, which is 50 / 255

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF", "WEBP")  # not EPS, for which Pillow runs a program
_ASCII_HEADER = re.compile(rb"P([23])" + rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)" * 3 + rb"\s")
_STRIP = 1 << 18  # pixels converted at a time, so that no second copy of a huge image is made
_SWITCH = {"0": False, "false": False, "no": False, "off": False, "1": True, "true": True, "yes": True, "on": True}


def read_grid(path: Path, keys: Section) -> GridMap:
    """`keys` is the content of the YAML file at `path`."""
    if missing := [key for key in _REQUIRED if key not in keys]:
        raise FileError(path, f"the map has no {', '.join(missing)}")
    with naming(path, keys.lines["resolution"]):
        resolution = GridMap(np.zeros((0, 0)), as_number(keys["resolution"], "resolution")).resolution
    with naming(path, keys.lines["origin"]):
        origin = _origin(path, keys["origin"])
    table = grey_table(path, keys)
    image = image_path(path, keys)
    if image != path.parent / as_path(str(keys["image"])):
        notice(f"{path}: there is no {keys['image']}, so {image} is used")
    return GridMap(_read_cells(image, table, with_alpha=mode_of(path, keys) != "raw"), resolution, origin)


def mode_of(path: Path, keys: Section) -> str:
    return _word(path, keys, "mode", _MODES) if "mode" in keys else "trinary"


def is_negated(path: Path, keys: Section) -> bool:
    return _SWITCH[_word(path, keys, "negate", tuple(_SWITCH))]


def grey_table(path: Path, keys: Section) -> Array:
    """The cell that each of the 256 greys stands for."""
    mode = mode_of(path, keys)
    negate = is_negated(path, keys)
    if mode == "raw":
        return np.where(np.arange(256) <= OCCUPIED, np.arange(256), UNKNOWN)
    free = _threshold(path, keys, "free_thresh")
    occupied = _threshold(path, keys, "occupied_thresh")
    return cell_values(free, occupied, negate=negate, scale=mode == "scale")


def read_greys(path: Path) -> Array:
    """The grey of each pixel of an image, with its bottom row first, as a map's cells are."""
    return _read_cells(path, np.arange(256), with_alpha=False).view(np.uint8)


def write_grid(grid: GridMap, path: Path) -> None:
    image = path.with_suffix(".pgm")
    with atomic_outputs({"image": image, "yaml": path}) as drafts:
        with naming_system_errors(image):
            save_image(plain_greys(grid), drafts["image"])
        with naming_system_errors(path):
            drafts["yaml"].write_text(as_yaml(plain_keys(grid, image.name)), "utf-8")


def save_image(pixels: Array, path: Path) -> None:
    """As PNG or PGM, by the suffix. Writing to a file itself, Pillow misses a disk that fills up in its last block."""
    encoded = io.BytesIO()
    Image.fromarray(pixels).save(encoded, "PNG" if path.suffix == ".png" else "PPM")
    path.write_bytes(encoded.getbuffer())


def plain_keys(grid: GridMap, image: str) -> dict[str, object]:
    """The YAML file of `plain_greys`."""
    return {
        "image": image,
        "mode": "trinary",
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": USUAL_FREE_THRESH,
    }


def plain_greys(grid: GridMap) -> Array:
    """The image that map_server's saver would write, with its top row first."""
    greys = np.full(grid.cells.shape, UNKNOWN_GREY, np.uint8)
    greys[grid.cells == FREE] = FREE_GREY
    greys[grid.cells == OCCUPIED] = WALL_GREY
    return greys[::-1]


def as_yaml(keys: dict[str, object]) -> str:
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)


def image_path(path: Path, keys: Section) -> Path:
    """Savers often write a path of their own machine, so a missing image is looked for beside the YAML file."""
    with naming(path, keys.lines["image"]):
        if not isinstance(keys["image"], str):
            raise InputError(f"image must be a file name, not {describe(keys['image'])}")
        named = path.parent / as_path(keys["image"])
        for candidate in (named, path.parent / PureWindowsPath(keys["image"]).name):
            if candidate.is_file():
                return candidate
        raise InputError(f"the image {str(named)!r} does not exist")


def cell_values(free: float, occupied: float, *, negate: bool, scale: bool) -> Array:
    """The cell for each of the 256 greys. map_server works in float32, which decides a grey on a threshold."""
    brightness = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = brightness if negate else np.float32(1) - brightness
    between = np.full(256, UNKNOWN)
    if scale and occupied > free:
        share = (occupancy - np.float32(free)) / np.float32(max(occupied - free, 1e-9))
        between = np.floor((share * np.float32(100)).astype(float) + 0.5)
    return np.select([occupancy <= np.float32(free), occupancy >= np.float32(occupied)], [FREE, OCCUPIED], between)


def _origin(path: Path, value: object) -> Pose:
    if not isinstance(value, list) or len(value) != 3:
        hint = "; a decimal comma needs quotes" if isinstance(value, list) and len(value) > 3 else ""
        raise InputError(f"origin must be [x, y, yaw], not {describe(value)}{hint}")
    x, y, yaw = (as_number(number, "each part of origin") for number in value)
    if math.isnan(yaw):  # what ROS 1's saver writes for a map whose orientation was left unset
        notice(f"{path}: the origin's yaw is NaN, and is taken as 0")
        yaw = 0.0
    return GridMap(np.zeros((0, 0)), 1.0, (x, y, yaw)).origin


def _word(path: Path, keys: Section, key: str, choices: tuple[str, ...]) -> str:
    word = "" if isinstance(keys[key], (list, dict)) else str(keys[key]).strip().lower().removesuffix(".0")
    if word not in choices:
        raise FileError(path, f"{key} must be one of {', '.join(choices)}, not {describe(keys[key])}", keys.lines[key])
    return word


def _threshold(path: Path, keys: Section, key: str) -> float:
    with naming(path, keys.lines[key]):
        if not 0 <= (value := as_number(keys[key], key)) <= 1:
            raise InputError(f"{key} must be between 0 and 1, not {value:g}")
    return value


def _read_cells(path: Path, table: Array, *, with_alpha: bool) -> Array:
    with naming(path), load_image(path) as image:
        columns, rows = image.size
        cells, step = np.empty((rows, columns), np.int8), max(_STRIP // columns, 1)
        translation = table.astype(np.int8).tobytes()
        for top in range(0, rows, step):
            grey, alpha = _grey_and_alpha(image.crop((0, top, columns, min(top + step, rows))))
            strip = cells[::-1][top : top + step]
            strip[:] = np.frombuffer(grey.translate(translation), np.int8).reshape(strip.shape)
            if with_alpha and alpha is not None:
                strip[alpha < 255] = UNKNOWN
    return cells


def load_image(path: Path) -> Image.Image:
    pillows_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # ours is checked instead
    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            if header := _ASCII_HEADER.match(file.read(1 << 16)):
                return _load_ascii(file, header)
            image = Image.open(file, formats=_IMAGE_FORMATS)
            check_grid_size(image.height, image.width)
            image.load()
            return image
    except (InputError, PermissionError, MemoryError):
        raise
    except UnidentifiedImageError:
        raise InputError("this is not a PGM, PNG, BMP, JPEG, GIF, TIFF or WebP image") from None
    except Exception as error:  # each of Pillow's decoders has exceptions of its own
        raise InputError(f"the image is damaged or cut short ({error!s:.80})") from None
    finally:
        Image.MAX_IMAGE_PIXELS = pillows_limit


def _load_ascii(file: BinaryIO, header: re.Match[bytes]) -> Image.Image:
    """A PGM or PPM in decimal text, which Ubuntu 22.04's Pillow cannot read."""
    kind, columns, rows, white = map(int, header.groups())
    check_grid_size(rows, columns)
    shape = (rows, columns) if kind == 2 else (rows, columns, 3)
    count = math.prod(shape)
    file.seek(header.end())
    text = re.sub(rb"#[^\r\n]*", b"", file.read(8 * count + (1 << 16)))  # ample for five digits and a line end each
    values = np.fromstring(text, np.int32, sep=" ")[:count].reshape(shape)
    if not (0 < white < 65536 and values.min() >= 0 and values.max() <= white):
        raise ValueError(f"its values are not between 0 and {white}")
    return Image.fromarray((np.arange(white + 1) * 255 / white).round().astype(np.uint8)[values])


def _grey_and_alpha(strip: Image.Image) -> tuple[bytes, Array | None]:
    if strip.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip
        return (np.asarray(strip).clip(0, 65535) / 257).round().astype(np.uint8).tobytes(), None
    if strip.mode in ("F", "LAB"):
        raise InputError(f"images of mode {strip.mode} are not supported")
    if "transparency" in strip.info or strip.mode == "P":
        strip = strip.convert("RGBA")
    alpha = np.asarray(strip.getchannel("A")) if strip.mode in ("RGBA", "LA") else None
    return strip.convert("L").tobytes(), alpha
