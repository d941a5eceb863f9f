"""What the cells alone show of a map that was loaded wrongly."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN, GridMap

_ROOM = 0.3  # metres to each side of a cell: more than half a wall's thickness, and less than half a corridor's width
_MOST_CELLS = 1_000_000  # that are looked at; a larger map is sampled by rows
_MOSTLY = 0.5  # a share


def looks_inverted(grid: GridMap) -> bool:
    """Whether the walls are wide areas and the floor is thin lines.

    The share of wall alone would not tell, since many maps are painted black outside the building.
    """
    reach = max(math.ceil(_ROOM / grid.resolution), 1)
    stride = 1 + grid.cells.size // _MOST_CELLS
    rows = grid.cells[::stride]
    if np.count_nonzero(rows == OCCUPIED) <= np.count_nonzero(rows == FREE):
        return False
    return _share_in_the_open(grid.cells, FREE, reach, stride) < _MOSTLY / 2


def has_floor_for_unknown(grid: GridMap) -> bool:
    """Whether no cell is unknown although the floor runs out to the edge, which a SLAM map's never does."""
    cells = grid.cells
    if not cells.size or cells.min() == UNKNOWN:
        return False
    edge = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    return bool(np.mean(edge == FREE) > _MOSTLY)


def _share_in_the_open(cells: Array, value: int, reach: int, stride: int) -> float:
    """Of the cells with that value, those that also have it `reach` cells away in all four directions."""
    if min(cells.shape) <= 2 * reach:
        return 1.0
    inner = slice(reach, -reach)
    inner_rows = slice(reach, -reach, stride)
    middle = cells[inner_rows, inner] == value
    in_the_open = middle & (cells[: -2 * reach : stride, inner] == value)
    in_the_open &= cells[2 * reach :: stride, inner] == value
    in_the_open &= cells[inner_rows, : -2 * reach] == value
    in_the_open &= cells[inner_rows, 2 * reach :] == value
    return np.count_nonzero(in_the_open) / np.count_nonzero(middle) if middle.any() else 1.0
