"""Mistakes in a map's YAML file that load without an error."""

import numpy as np
import pytest

from pf_localization import GridMap, load_map
from pf_localization.formats.map_faults import grid_warnings, map_warnings
from pf_localization.formats.maps import save_grid
from pf_localization.maps.grid import OCCUPIED, UNKNOWN
from pf_localization.sim.office import OFFICE


def saved(folder, outside, old="", new=""):
    save_grid(GridMap(np.pad(OFFICE.grid().cells, 150, constant_values=outside), 0.05), path := folder / "map.yaml")
    path.write_text(path.read_text().replace(old, new))
    return path


@pytest.mark.parametrize("outside", [UNKNOWN, OCCUPIED])
def test_a_sound_map_gets_no_warning_even_if_most_of_it_is_black(tmp_path, outside):
    path = saved(tmp_path, outside)
    assert map_warnings(path, load_map(path)) == [] and grid_warnings(load_map(path)) == []


@pytest.mark.parametrize(
    ("old", "new", "advice"), [("negate: 0", "negate: 1", "negate: 0"), ("0.196", "0.25", "0.196")]
)
def test_a_mistake_is_named_from_the_file_and_from_the_cells(tmp_path, old, new, advice):
    path = saved(tmp_path, UNKNOWN, old, new)
    key = "negate" if "negate" in new else "free_thresh"
    (from_the_file,) = map_warnings(path, load_map(path))
    (from_the_cells,) = grid_warnings(load_map(path))
    assert key in from_the_file and advice in from_the_file and key in from_the_cells


def test_a_high_threshold_is_no_fault_where_nothing_is_grey(tmp_path):
    path = saved(tmp_path, OCCUPIED, "0.196", "0.25")
    assert map_warnings(path, load_map(path)) == []


def test_no_public_map_is_taken_for_inverted(shared_data):
    paths = [path for path in shared_data.glob("maps/*/*.yaml") if "huge" not in str(path)]
    assert paths and not [path for path in paths if "inverted" in str(map_warnings(path, load_map(path)))]
