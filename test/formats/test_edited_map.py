"""A renewed map is the old one's own files, with only the changed pixels changed."""

import json

import numpy as np
import pytest
import yaml
from formats.saved_forms import SAVED, every_saved_form, written
from PIL import Image

from pf_localization import load_map
from pf_localization.formats.edited_map import EditedMap
from pf_localization.maps.grid import FREE, OCCUPIED, classified

KEYS = """# surveyed in May
image: old.png  # by hand
resolution: 0.050000
origin: [-2, 1.5, 0.25]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
floor: {name: basement, level: -1}
"""
GREYS = np.random.default_rng(0).choice([0, 0, 30, 128, 205, 205, 205, 205, 254, 254], (20, 30)).astype(np.uint8)
RGB = np.dstack([GREYS, GREYS, GREYS])
IMAGES = {
    "grey": GREYS,
    "16 bits": GREYS.astype(np.uint16) * 256 + 77,
    "grey in colour": RGB,
    "colour": np.dstack([GREYS, GREYS, GREYS // 8 * 8]),
    "transparent": np.dstack([RGB, np.where(GREYS == 128, 9, 255).astype(np.uint8)]),
}
FLOOR = np.arange(600).reshape(20, 30) < 90
WALLS = np.arange(600).reshape(20, 30) >= 500


def edited(folder, text, pixels=GREYS, name="new"):
    """The old grid, the new one, and the new image."""
    Image.fromarray(pixels).save(folder / "old.png")
    old = load_map(written(folder / "old.yaml", text))
    copy = EditedMap(folder / "old.yaml", old)
    copy.paint(FLOOR, WALLS)
    image = folder / (name + copy.image_suffix)
    copy.write_image(image)
    copy.write_yaml(folder / "new.yaml", image.name)
    return old, load_map(folder / "new.yaml"), np.asarray(Image.open(image))


@pytest.mark.parametrize("keys", [KEYS, KEYS.replace("negate: 0", "negate: 1"), KEYS + "mode: scale"])
@pytest.mark.parametrize("pixels", IMAGES.values(), ids=IMAGES)
def test_painted_cells_change_and_every_other_pixel_keeps_its_value(tmp_path, keys, pixels):
    old, new, image = edited(tmp_path, keys, pixels)
    kept = ~(FLOOR | WALLS)
    assert (new.cells[FLOOR] == FREE).all() and (new.cells[WALLS] == OCCUPIED).all()
    assert np.array_equal(new.cells[kept], old.cells[kept])
    assert (np.atleast_3d(image)[::-1][kept] == np.atleast_3d(pixels)[::-1][kept]).all()


def test_new_floor_is_not_given_the_grey_of_unknown_space(tmp_path):
    assert (edited(tmp_path, KEYS)[2][::-1][FLOOR] == 254).all()


def test_a_map_of_probabilities_is_still_read_as_one(tmp_path):
    old, new, _ = edited(tmp_path, KEYS + "mode: raw", np.where(GREYS < 100, 90, 5).astype(np.uint8))
    assert np.array_equal(classified(new.cells), np.select([FLOOR, WALLS], [FREE, OCCUPIED], classified(old.cells)))


@pytest.mark.parametrize("form", ["plain", "bom", "crlf", "windows comment", "japanese comment"])
def test_the_yaml_file_keeps_every_byte_but_the_images_name(tmp_path, form):
    edited(tmp_path, SAVED[form](KEYS))
    assert (tmp_path / "new.yaml").read_bytes() == SAVED[form](KEYS.replace("old.png", "new.pgm"))


@every_saved_form
@pytest.mark.parametrize("name", ["new", "Büro: #2"])
def test_any_saved_form_keeps_its_keys(tmp_path, save, name):
    old, new, _ = edited(tmp_path, save(KEYS), name=name)
    assert (new.resolution, new.origin) == (old.resolution, old.origin) and (new.cells[WALLS] == OCCUPIED).all()
    assert b"basement" in (tmp_path / "new.yaml").read_bytes()


def test_json_on_one_line_keeps_its_keys(tmp_path):
    edited(tmp_path, json.dumps(yaml.safe_load(KEYS)))
    assert yaml.safe_load((tmp_path / "new.yaml").read_text()) == yaml.safe_load(KEYS) | {"image": "new.pgm"}


def test_a_map_that_an_earlier_release_renewed_in_raw_mode_loads_whole(tmp_path):
    keys = "image: m.pgm\nmode: raw\nresolution: 0.05\norigin: [0.0, 0.0, 0.0]\nnegate: 0\n"
    written(tmp_path / "m.pgm", b"P5\n3 2\n255\n" + bytes([0, 100, 255, 1, 40, 99]))
    grid = load_map(written(tmp_path / "m.yaml", keys + "occupied_thresh: 0.65\nfree_thresh: 0.196\n"))
    assert grid.cells.tolist() == [[1, 40, 99], [0, 100, -1]]
