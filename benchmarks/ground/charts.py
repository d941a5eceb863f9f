"""Maps of a building, in the styles that users have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import cell_centres, painted
from benchmarks.ground.buildings import Building, Style
from benchmarks.ground.floors import largest_region
from benchmarks.ground.poses import composed
from pf_localization import GridMap
from pf_localization.geometry import Array
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN

_OPEN_STYLES = (Style.WAREHOUSE, Style.HALL)  # a bare plan of these shows nothing that a short lidar could see
_BORDER = 1.0  # metres of map around the building
_FINE_AREA = 600  # square metres; larger buildings are not mapped at 3 cm
_SPECK_DENSITY = 0.04  # stray occupied cells a square metre, at most
_GAP_SIZE = 0.3  # metres; the side of a patch whose surface a mapping run missed


class Look(Enum):
    PLAN = "plan"  # drawn, with filled walls and furniture
    BARE_PLAN = "bare plan"  # drawn, without furniture
    SLAM = "SLAM"  # only surfaces, a little ragged and warped
    SMEARED = "smeared"  # a poor mapping run


_LOOK_SHARES = (0.17, 0.1, 0.6, 0.13)


@dataclass(frozen=True, eq=False)
class Chart:
    look: Look
    grid: GridMap
    map_from_building: Array


def draw_chart(building: Building, rng: Generator) -> Chart:
    look = list(Look)[rng.choice(len(Look), p=_LOOK_SHARES)]
    if look is Look.BARE_PLAN and building.style in _OPEN_STYLES:
        look = Look.PLAN
    resolution = float(rng.choice([0.05, 0.1, 0.03], p=[0.75, 0.15, 0.1]))
    if building.width * building.height > _FINE_AREA:
        resolution = max(resolution, 0.05)
    turn = np.array([0, 0, rng.uniform(-math.pi, math.pi) if rng.random() < 0.35 else 0])
    corners = np.array([[x, y, 0] for x in (0, building.width) for y in (0, building.height)])
    corners = composed(turn, corners)[:, :2]
    grid_from_building = np.array([*(_BORDER + rng.uniform(0, 0.1, 2) - corners.min(axis=0)), turn[2]])
    width, height = np.ptp(corners, axis=0) + 2 * _BORDER
    boxes = building.walls.copy() if look is Look.BARE_PLAN else building.solids()
    boxes[:, :3] = composed(grid_from_building, boxes[:, :3])
    xs, ys = cell_centres(width, height, resolution)
    if look in (Look.PLAN, Look.BARE_PLAN):
        cells = _drawn(boxes, xs, ys, resolution)
    else:
        cells = _mapped(boxes, xs, ys, resolution, look, rng)
    origin = (-rng.uniform(0, width), -rng.uniform(0, height), 0.0)
    return Chart(look, GridMap(cells, resolution, origin), composed(np.array(origin), grid_from_building))


def _drawn(boxes: Array, xs: Array, ys: Array, resolution: float) -> Array:
    boxes[:, 3:] = np.maximum(boxes[:, 3:], 1.05 * resolution)  # no line is thinner than a cell
    solid = painted(boxes, 0.0, xs, ys, resolution)
    cells = np.full(solid.shape, FREE, np.int8)
    cells[largest_region(~solid) == 0] = UNKNOWN
    cells[solid] = OCCUPIED
    return cells


def _mapped(boxes: Array, xs: Array, ys: Array, resolution: float, look: Look, rng: Generator) -> Array:
    """The surfaces that can be seen from the floor. A surface's cell is the one that it passes through."""
    smeared = look is Look.SMEARED
    _warp(xs, ys, rng.uniform(0.015, 0.03) if smeared else rng.uniform(0.0, 0.02), rng)
    smear = rng.uniform(0.03, 0.07) if smeared else 0.0
    raggedness = smear or rng.uniform(0.005, 0.02)
    xs += raggedness * (2 * rng.random(xs.shape, np.float32) - 1)
    ys += raggedness * (2 * rng.random(ys.shape, np.float32) - 1)
    solid = painted(boxes, resolution / 2 + smear, xs, ys, resolution)
    floor = largest_region(~solid)
    seen = floor
    for _ in range(1 + round(2 * smear / resolution) + int(rng.random() < 0.3)):
        seen = _grown(seen)
    cells = np.full(solid.shape, UNKNOWN, np.int8)
    cells[floor] = FREE
    cells[seen & solid] = OCCUPIED
    surface = np.argwhere(seen & solid)
    side = round(_GAP_SIZE / resolution)
    for row, column in rng.choice(surface, int(len(surface) / side * rng.uniform(0, 0.05))):
        patch = cells[row : row + side, column : column + side]
        patch[patch == OCCUPIED] = UNKNOWN
    specks = rng.integers(cells.size, size=int(cells.size * resolution**2 * rng.uniform(0, _SPECK_DENSITY)))
    cells.flat[specks[floor.flat[specks]]] = OCCUPIED
    return cells


def _warp(xs: Array, ys: Array, metres: float, rng: Generator) -> None:
    """Bends and stretches each axis by waves of that height, 10 to 30 m long."""
    lines = (xs[:1].copy(), ys[:, :1].copy())
    for axis in (xs, ys):
        for line in lines:
            axis += metres * np.sin(line * math.tau / rng.uniform(10, 30) + rng.uniform(0, math.tau))


def _grown(cells: Array) -> Array:
    grown = cells.copy()
    grown[1:] |= cells[:-1]
    grown[:-1] |= cells[1:]
    grown[:, 1:] |= cells[:, :-1]
    grown[:, :-1] |= cells[:, 1:]
    return grown
