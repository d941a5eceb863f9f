"""Writes a map_server map without losing the cells that lie between free and occupied."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image

from pf_localization.formats.map_server import write_grid
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap


def write_graded_grid(grid: GridMap, path: Path) -> None:
    """As `write_grid`, but in raw mode where it would lose any. Not atomic: `path` should be a temporary one."""
    write_grid(grid, path)
    if ((grid.cells > FREE) & (grid.cells < OCCUPIED)).any():
        Image.fromarray(grid.cells[::-1].view(np.uint8)).save(path.with_suffix(".pgm"))
        path.write_text(path.read_text("utf-8").replace("\nmode: trinary\n", "\nmode: raw\n"), "utf-8")
