"""Follows the ground outwards from the sensor, where it leaves its plane: up a ramp, over a crest, down a street.

The cloud is cut into the cells of a polar grid. A cell is ground if nothing stands in it, and a robot could drive to it
from the last ground in its sector (after Himmelsbach, von Hundelshausen and Wünsche, 2010). Any other cell takes the
height of that last ground. Importing this loads numba.
"""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel

SECTORS = 180
RINGS = 96
RINGS_PER_ROOT_METRE = 8.0  # so a cell is 0.5 m long at 4 m, and 1.25 m at 25 m
CELLS = SECTORS * RINGS  # ring by ring. One more takes the points that do not count
FLOOR_SLOPE = 0.02  # by which ground that is not seen may rise, as a floor does if the robot tilts by 1°
_STEEPEST = 0.2  # the change of grade that counts as ground, as where two streets of 10% meet
_STEP = 0.05  # metres that the ground may jump on top of that: a sill, and the noise of a range
_STANDING = 0.2  # metres above a cell's lowest point, from which a point is on something that stands there
_OVERHEAD = 2.0  # metres above it, from which a point is on a ceiling or a tree
_F = np.float32


def band_over_ground(cells: Array, heights: Array, low: float, high: float) -> tuple[Array, Array]:
    """Takes each point's cell, and its height over the plane. Returns the band's lower and upper edge in each cell."""
    lowest = np.full(CELLS + 1, np.inf, _F)
    occupied = np.zeros(CELLS + 1, np.bool_)
    _survey(cells, heights, lowest, occupied)
    lower = np.full(CELLS + 1, np.inf, _F)
    upper = np.full(CELLS + 1, np.inf, _F)
    _follow(lowest, occupied, low, high, lower, upper)
    return lower, upper


@kernel
def _survey(cells: Array, heights: Array, lowest: Array, occupied: Array) -> None:
    for i in range(len(cells)):
        cell = np.uint32(cells[i])
        if heights[i] < lowest[cell]:
            lowest[cell] = heights[i]
    for i in range(len(cells)):
        cell = np.uint32(cells[i])
        above = heights[i] - lowest[cell]
        if (above > _F(_STANDING)) & (above < _F(_OVERHEAD)):
            occupied[cell] = True


@kernel
def _follow(lowest: Array, occupied: Array, low: float, high: float, lower: Array, upper: Array) -> None:
    for sector in range(SECTORS):
        ground = 0.0
        seen_at = 0.0  # metres from the sensor to the last ground
        for ring in range(RINGS):
            cell = ring * SECTORS + sector
            distance = ((ring + 0.5) / RINGS_PER_ROOT_METRE) ** 2
            if not occupied[cell] and abs(lowest[cell] - ground) < _STEP + _STEEPEST * (distance - seen_at):
                ground = lowest[cell]
                seen_at = distance
            lower[cell] = ground + min(low + FLOOR_SLOPE * (distance - seen_at), (low + high) / 2)
            upper[cell] = ground + high
