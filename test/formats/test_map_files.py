import io

import numpy as np
import pytest
import yaml
from formats.saved_forms import damaged, every_saved_form, result_or_refusal, written
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from pf_localization import GridMap, InputError, load_map
from pf_localization.formats.maps import save_grid

GRID = (
    "image: m.pgm\nresolution: 0.05\norigin: [1.5, -2.5, 0.5]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
)
GREYS = np.array([[0, 205, 254], [255, 128, 50]], np.uint8)
CELLS = [[0, -1, 100], [100, -1, 0]]
WEAN = "robot_specifications->resolution 10\n\nglobal_map[0]: 2 3\n1.000 0.000\n0.500 -1.000\n0.100 0.950\n"
LANDMARKS = {
    "l.csv": "x, y\n1.5, -2.25\n3, 4\n",
    "l.yaml": "landmarks:\n  - [1.5, -2.25]\n  - {id: 7, X: '3,0', y: 4}\n",
    "named.yml": "landmarks:\n  door: [1.5, -2.25]\n  hall:\n    x: 3\n    y: 4\n",
    "l.g2o": "VERTEX_XY 1 1.5 -2.25\nVERTEX_SE2 9 0 0 0\nvertex_xy 2 3,0 4\n",
}


def image_bytes(image, kind):
    buffer = io.BytesIO()
    image.save(buffer, kind)
    return buffer.getvalue()


def grid_from(folder, text=GRID, image=None):
    written(folder / "m.pgm", image or image_bytes(Image.fromarray(GREYS), "PPM"))
    return load_map(written(folder / "m.yaml", text))


def plain_map_server(path):
    """The rules of map_server since Jazzy, on the whole image at once."""
    keys = yaml.safe_load(path.read_text())
    pixels = np.asarray(Image.open(path.parent / keys["image"]).convert("RGBA"))[::-1][::7, ::3]
    grey, mode = np.rint(pixels[..., :3] @ [0.299, 0.587, 0.114]), keys.get("mode", "trinary")
    if mode == "raw":
        return np.where(grey <= 100, grey, -1)
    occupancy, free, occupied = (
        grey / 255 if keys["negate"] else 1 - grey / 255,
        keys["free_thresh"],
        keys["occupied_thresh"],
    )
    cells = np.rint(100 * (occupancy - free) / (occupied - free)) if mode == "scale" else np.full(grey.shape, -1)
    cells[occupancy >= occupied], cells[occupancy <= free], cells[pixels[..., 3] < 255] = 100, 0, -1
    return cells


def test_real_maps_load_to_map_servers_cells(shared_data):
    pytest.importorskip("PIL", "9.2")  # the reference reads an ASCII PGM with it
    paths = sorted(shared_data.glob("maps/*/*.yaml"))
    assert paths
    for path in paths:
        assert np.array_equal(load_map(path).cells[::7, ::3], plain_map_server(path)), path


def test_weans_map_agrees_with_its_image(shared_data):
    text, image = load_map(shared_data / "wean/wean.dat.gz"), load_map(shared_data / "runs/wean_map.yaml")
    assert text.resolution == pytest.approx(0.1) and np.mean(text.cells != image.cells) < 1e-4


@every_saved_form
def test_any_encoding_gives_the_same_map(tmp_path, save):
    grid = grid_from(tmp_path, save(GRID))
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (1.5, -2.5, 0.5))
    assert load_map(written(tmp_path / "w.dat", save(WEAN))).cells.tolist() == [[0, -1, 100], [100, -1, 0]]
    for name, text in LANDMARKS.items():
        assert load_map(written(tmp_path / name, save(text))).points.tolist() == [[1.5, -2.25], [3, 4]]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("resolution: 0.05", "Resolution: 0,05"),
        ("0.05", "'5e-2'"),
        ("negate: 0", "negate: False\nmode: Trinary"),
        ("m.pgm", "/home/mapper/m.pgm"),
        ("m.pgm", r"C:\maps\m.pgm"),
        ("m.pgm", "\u201cm.pgm\u201d"),
    ],
)
def test_typed_forms_give_the_same_map(tmp_path, old, new):
    grid = grid_from(tmp_path, GRID.replace(old, new))
    assert (grid.cells.tolist(), grid.resolution) == (CELLS, 0.05)


@pytest.mark.parametrize(
    ("change", "cells"),
    [
        (("negate: 0", "negate: 1"), [[100, -1, -1], [0, 100, 100]]),
        (("negate: 0", "negate: 0\nmode: scale"), [[0, 67, 100], [100, 0, 0]]),
        (("negate: 0", "negate: 1\nmode: raw"), [[-1, -1, 50], [0, -1, -1]]),
        (("0.196", "0.25"), [[0, -1, 100], [100, 0, 0]]),
        (("0.65\nfree_thresh: 0.196", "1.0\nfree_thresh: 0.0"), [[0, -1, -1], [100, -1, -1]]),
    ],
)
def test_modes_and_thresholds(tmp_path, change, cells):
    assert grid_from(tmp_path, GRID.replace(*change)).cells.tolist() == cells


@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# by hand\n3 2\n255\n0 205 254\n255 128 50\n",
        b"P5 3 2 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes(),
        image_bytes(Image.fromarray(GREYS.astype(np.uint16) * 257), "PNG"),
        *(image_bytes(Image.fromarray(GREYS).convert(mode), "PNG") for mode in ("P", "RGB", "RGBA", "LA")),
        *(image_bytes(Image.fromarray(GREYS), kind) for kind in ("BMP", "TIFF", "GIF")),
    ],
    ids=lambda image: str(len(image)),
)
def test_any_kind_of_image_gives_the_same_cells(tmp_path, image):
    assert grid_from(tmp_path, image=image).cells.tolist() == CELLS


def test_transparent_pixels_are_unknown(tmp_path):
    pixels = np.dstack([GREYS, [[255, 255, 254], [0, 255, 255]]]).astype(np.uint8)
    assert grid_from(tmp_path, image=image_bytes(Image.fromarray(pixels), "PNG")).cells.tolist() == [
        [-1, -1, 100],
        [100, -1, -1],
    ]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("negate", "negat", "has no negate"),
        ("m.pgm", "gone.pgm", "line 1: the image .*gone.pgm' does not exist"),
        ("0.05", "0", "line 2: the map's resolution must be"),
        ("1.5, -2.5", "1,5, -2,5", "line 3: origin must be .* a decimal comma"),
        ("0.65", "65", "line 5: occupied_thresh must be between 0 and 1"),
        ("m.pgm", "m.yaml", "not a PGM"),
    ],
)
def test_a_bad_map_names_the_cause(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        grid_from(tmp_path, GRID.replace(old, new))


def test_files_that_are_cut_short_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"m\.pgm: the image is damaged or cut short"):
        grid_from(tmp_path, image=b"P5 3 2 255\n\0\0")
    with pytest.raises(InputError, match="cut short after 4 of its 6 cells"):
        load_map(written(tmp_path / "w.dat", WEAN[:-12]))


def test_a_saved_grid_loads_from_any_path(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    save_grid(GridMap(np.array(CELLS), 0.05, (5e5, 4e6, 1e-7)), "~/2ème étage – #1.yaml")
    grid = load_map("~/2ème étage – #1.yaml")
    assert (grid.cells.tolist(), grid.origin) == (CELLS, (5e5, 4e6, 1e-7))


@pytest.mark.parametrize("name", [*LANDMARKS, "m.yaml", "w.dat", "m.pgm", "png"])
@given(data=st.data())
def test_a_damaged_map_is_refused_or_usable(tmp_path_factory, name, data):
    folder = tmp_path_factory.mktemp("m")
    grid_from(folder)
    texts = LANDMARKS | {"m.yaml": GRID, "w.dat": WEAN, "m.pgm": "P2 3 2 255\n0 205 254\n255 128 50\n"}
    original = texts[name].encode() if name in texts else image_bytes(Image.fromarray(GREYS), "PNG")
    path = written(folder / name.replace("png", "m.pgm"), data.draw(damaged(original)))
    found = result_or_refusal(load_map, folder / "m.yaml" if path.suffix == ".pgm" else path)
    assert found is None or np.isfinite(found.origin if isinstance(found, GridMap) else found.points).all()
