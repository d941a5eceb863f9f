"""Generates buildings in four styles. Lengths are metres, and the sizes are those of ordinary rooms and furniture."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import Box, as_rows, distances
from pf_localization.geometry import Array

_OUTER_WALL = 0.3  # metres thick
_WAY_CLEARANCE = 0.55  # metres that new furniture keeps from a way that must stay open


class Style(Enum):
    OFFICE = "office"
    WAREHOUSE = "warehouse"
    HALL = "hall"
    FLAT = "flat"


_AREAS = {  # square metres, least and most
    Style.OFFICE: (200, 1500),
    Style.WAREHOUSE: (300, 2000),
    Style.HALL: (150, 1500),
    Style.FLAT: (100, 250),
}


@dataclass(frozen=True, eq=False)
class Building:
    """Its outer walls run along x = 0, y = 0, x = width and y = height."""

    style: Style
    width: float
    height: float
    walls: Array  # boxes; all that a drawn plan shows
    pieces: tuple[Array, ...]  # the boxes of each piece of furniture
    doorways: Array  # boxes; where a shut door would be

    def solids(self) -> Array:
        return np.vstack([self.walls, *self.pieces])


def draw_building(style: Style, rng: Generator) -> Building:
    area = math.exp(rng.uniform(*np.log(_AREAS[style])))
    height = math.sqrt(area / rng.uniform(1.0, 2.2))
    if style is Style.OFFICE:
        height = rng.uniform(10, 13) * (2 if area > 600 else 1)
    site = _Site(area / height, height, rng)
    builders = {Style.OFFICE: _office, Style.WAREHOUSE: _warehouse, Style.HALL: _hall, Style.FLAT: _flat}
    builders[style](site)
    return Building(style, site.width, site.height, as_rows(site.walls), tuple(site.pieces), as_rows(site.doorways))


def rearranged(building: Building, share: float, keep_clear: Array, rng: Generator) -> Building:
    """That share of the furniture is gone or moved, and half as much is new. None of it comes near those points."""
    kept = []
    placed = []
    for piece in building.pieces:
        fate = rng.random()
        if fate >= share:
            kept.append(piece)
        elif fate < share / 2:
            placed.append(piece + np.array([*rng.normal(0, 0.5, 2), 0, 0, 0]))
    for _ in range(math.ceil(share / 2 * max(len(building.pieces), building.width * building.height / 20))):
        placed.append(_any_piece(rng.uniform(0, building.width), rng.uniform(0, building.height), rng))
    kept += [piece for piece in placed if distances(piece, keep_clear).min() > _WAY_CLEARANCE]
    return replace(building, pieces=tuple(kept))


class _Site:
    """A building under construction."""

    def __init__(self, width: float, height: float, rng: Generator) -> None:
        self.width = width
        self.height = height
        self.rng = rng
        self.walls: list[Box] = []
        self.doorways: list[Box] = []
        self.pieces: list[Array] = []
        self.thickness = rng.uniform(0.1, 0.25)
        self.walls += [Box(width / 2, y, 0, width + _OUTER_WALL, _OUTER_WALL) for y in (0, height)]
        self.walls += [Box(x, height / 2, 0, _OUTER_WALL, height + _OUTER_WALL) for x in (0, width)]

    def wall(self, x0: float, y0: float, x1: float, y1: float) -> None:
        self.walls.append(self._between(x0, y0, x1, y1))

    def wall_with_door(self, x0: float, y0: float, x1: float, y1: float, at: float, shut: bool = False) -> None:
        """The door's middle is `at` metres along. A shut one is a thin leaf, recessed into the wall."""
        whole = self._between(x0, y0, x1, y1)
        half = 0.62 + self.thickness / 2
        near = (x0 + (at - half) * math.cos(whole.yaw), y0 + (at - half) * math.sin(whole.yaw))
        far = (x0 + (at + half) * math.cos(whole.yaw), y0 + (at + half) * math.sin(whole.yaw))
        self.wall(x0, y0, *near)
        self.wall(*far, x1, y1)
        leaf = self._between(*near, *far)._replace(width=0.04)
        (self.walls if shut else self.doorways).append(leaf)

    def cut_corner(self) -> None:
        """Half of the buildings have a slanted outer wall."""
        if self.rng.random() < 0.5:
            along, up = self.rng.uniform(0.15, 0.4, 2)
            self.wall(self.width * (1 - along), self.height, self.width, self.height * (1 - up))

    def furnish(self, piece: Array) -> None:
        """Leaves the piece out if it would block a door."""
        if not self.doorways or distances(piece, as_rows(self.doorways)).min() > 1.1:
            self.pieces.append(piece)

    def scatter(self, square_metres_each: float) -> None:
        for _ in range(round(self.width * self.height / square_metres_each)):
            x = self.rng.uniform(0.5, self.width - 0.5)
            y = self.rng.uniform(0.5, self.height - 0.5)
            self.furnish(_any_piece(x, y, self.rng))

    def _between(self, x0: float, y0: float, x1: float, y1: float) -> Box:
        length = math.hypot(x1 - x0, y1 - y0) + self.thickness
        return Box((x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0), length, self.thickness)


def _any_piece(x: float, y: float, rng: Generator) -> Array:
    """A table or a chair, of which a lidar sees the legs, or else a bin or a cabinet."""
    yaw = rng.uniform(0, math.pi) if rng.random() < 0.5 else 0.0
    kind = rng.random()
    if kind < 0.25:
        return _legs(Box(x, y, yaw, rng.uniform(1.0, 1.8), 0.7), 0.06)
    if kind < 0.4:
        return _legs(Box(x, y, yaw, 0.42, 0.42), 0.03)
    if kind < 0.65:
        return as_rows([Box(x, y, yaw, rng.uniform(0.2, 0.5), rng.uniform(0.2, 0.5))])
    return as_rows([Box(x, y, yaw, rng.uniform(0.6, 2.0), rng.uniform(0.4, 0.9))])


def _legs(top: Box, thickness: float) -> Array:
    cos = math.cos(top.yaw)
    sin = math.sin(top.yaw)
    corners = [(a * top.length / 2, b * top.width / 2) for a in (-1, 1) for b in (-1, 1)]
    points = [(top.x + cos * a - sin * b, top.y + sin * a + cos * b) for a, b in corners]
    return as_rows([Box(x, y, top.yaw, thickness, thickness) for x, y in points])


def _office(site: _Site) -> None:
    """One or two corridors between rows of like rooms, with a lobby at one end or both."""
    rng = site.rng
    wings = 2 if site.height > 15 else 1
    wing = site.height / wings
    depth = (wing - rng.uniform(1.7, 2.8)) / 2
    end = site.width - rng.choice([0.0, 2.5])
    begin = rng.uniform(2.5, 5)
    edges = np.linspace(begin, end, round((end - begin) / rng.uniform(3, 5)) + 1)
    door_at = rng.uniform(0.9, 1.6)
    shut_share = rng.uniform(0.1, 0.7)
    if wings == 2:
        site.wall(begin, wing, end, wing)
    for bottom in wing * np.arange(wings):
        for back, front in ((bottom, bottom + depth), (bottom + wing, bottom + wing - depth)):
            for x in edges:
                site.wall(x, back, x, front)
            for left, right in pairwise(edges):
                site.wall_with_door(left, front, right, front, door_at, shut=rng.random() < shut_share)
                desk_y = back + math.copysign(0.6, front - back)
                site.furnish(as_rows([Box(right - 1.0 - rng.uniform(0, 0.3), desk_y, 0, 1.5, 0.7)]))
                if rng.random() < 0.7:
                    site.furnish(
                        _any_piece(rng.uniform(left, right), back + rng.uniform(0.2, 0.7) * (front - back), rng)
                    )
    if rng.random() < 0.4:
        site.wall(0, rng.uniform(2, 4), begin - 1, 0)
    site.scatter(90)


def _warehouse(site: _Site) -> None:
    """Like aisles between racks of pallets, and a yard at one end."""
    rng = site.rng
    depth = rng.uniform(1.0, 2.2)
    aisle = rng.uniform(1.8, 3.2)
    bay = rng.uniform(2.2, 3.0)
    yard = rng.uniform(3, 7)
    fill = rng.uniform(0.65, 1.0)
    bays = int((site.width - yard - 2.2) / bay)
    cross_aisle = bays // 2 if bays > 7 else -1
    for y in np.arange(aisle + depth / 2, site.height - depth / 2 - 1.5, aisle + depth):
        site.walls += [Box(yard + i * bay, y, 0, 0.1, depth) for i in range(bays + 1)]
        for i in range(bays):
            if i != cross_aisle and rng.random() < fill:
                site.furnish(as_rows([Box(yard + (i + 0.5) * bay, y + rng.normal(0, 0.03), 0, bay - 0.3, depth)]))
    for _ in range(rng.integers(2, 8)):
        pallet = Box(rng.uniform(0.7, yard - 2), rng.uniform(1, site.height - 1), rng.normal(0, 0.2), 1.2, 0.8)
        site.furnish(as_rows([pallet]))


def _hall(site: _Site) -> None:
    """A grid of square or eight-sided pillars, a few screens at any angle, and furniture."""
    rng = site.rng
    site.cut_corner()
    pitch = rng.uniform(4.5, 8)
    size = rng.uniform(0.3, 0.7)
    slabs = [Box(0, 0, i * math.pi / 4, size, size * math.tan(math.pi / 8)) for i in range(4)]
    pillar = slabs if rng.random() < 0.5 else [Box(0, 0, 0, size, size)]
    for x in np.arange(pitch, site.width - 1, pitch):
        for y in np.arange(pitch, site.height - 1, pitch):
            site.walls += [slab._replace(x=x, y=y) for slab in pillar]
    for _ in range(rng.integers(1, 5)):
        x = rng.uniform(3, site.width - 3)
        y = rng.uniform(3, site.height - 3)
        site.walls.append(Box(x, y, rng.uniform(0, math.pi), rng.uniform(2, 5), site.thickness))
    site.scatter(rng.uniform(8, 30))


def _flat(site: _Site) -> None:
    """Rooms of all sizes that open into each other, full of legs and small things."""
    site.cut_corner()
    _divide(site, 0, 0, site.width, site.height)
    site.scatter(site.rng.uniform(2.5, 5))


def _divide(site: _Site, left: float, bottom: float, right: float, top: float) -> None:
    rng = site.rng
    if (right - left) * (top - bottom) < rng.uniform(25, 60):
        return
    share = rng.uniform(0.35, 0.65)
    if right - left > top - bottom:
        x = left + share * (right - left)
        site.wall_with_door(x, bottom, x, top, rng.choice([1.0, top - bottom - 1.0]))
        _divide(site, left, bottom, x, top)
        _divide(site, x, bottom, right, top)
    else:
        y = bottom + share * (top - bottom)
        site.wall_with_door(left, y, right, y, rng.choice([1.0, right - left - 1.0]))
        _divide(site, left, bottom, right, y)
        _divide(site, left, y, right, top)
