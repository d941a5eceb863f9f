"""The node's log names a map that was loaded with a wrong negate or free_thresh."""

import numpy as np
import pytest
from ros.puppet import Puppet, start_node

from pf_localization import GridMap, load_map
from pf_localization.formats.maps import save_grid
from pf_localization.maps.grid import UNKNOWN
from pf_localization.sim.office import OFFICE

MISTAKES = {"negate": ("negate: 0", "negate: 1"), "free_thresh": ("0.196", "0.25")}


def misread(folder, key):
    save_grid(
        GridMap(np.pad(OFFICE.grid().cells, 20, constant_values=UNKNOWN), 0.05), path := folder / f"{len(key)}.yaml"
    )
    path.write_text(path.read_text().replace(*MISTAKES[key]))
    return path


@pytest.mark.parametrize("key", MISTAKES)
def test_a_map_file_is_warned_of(network, tmp_path, key):
    node = start_node(network, map_file=str(misread(tmp_path, key)))
    network.wait_for(lambda: node.lines("[WARN]", key), "a warning")
    assert len(node.lines("[WARN]", ".yaml", key)) == 1


def test_a_map_from_the_topic_is_warned_of(network, tmp_path):
    node = start_node(network)
    puppet = Puppet(network)
    for key in MISTAKES:
        assert not node.lines("[WARN]", key, "YAML")
        puppet.send_map(load_map(misread(tmp_path, key)))
        network.wait_for(lambda key=key: node.lines("[WARN]", key, "YAML"), "a warning")
