"""Troubles that change what the rays meet. They work on true ranges, before the lidar's noise."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import distances
from benchmarks.ground.draft import Draft
from benchmarks.ground.poses import composed, relative
from pf_localization.geometry import Array

_LOW_THINGS = 0.9  # metres; a ray that has risen this far passes over furniture, and is lost


def glass(draft: Draft, rng: Generator) -> None:
    """Some walls beside the way are in the map, but most rays pass through them."""
    solids = draft.building.solids()
    nearby = _walls_by_the_way(draft)
    panes = rng.choice(nearby, math.ceil(len(nearby) * rng.uniform(0.15, 0.3)), replace=False)
    through = draft.cast(np.delete(solids, panes, axis=0), draft.moving)
    draft.ranges = np.where(rng.random(through.shape) < 0.9, through, draft.ranges)


def mirror(draft: Draft, rng: Generator) -> None:
    """A few metres of a wall show the room again behind it."""
    wall = draft.building.walls[rng.choice(_walls_by_the_way(draft)[:3])]
    way = relative(wall[:3], draft.sensors)
    slack = max(wall[3] - rng.uniform(2, 5), 0) / 2
    nearest = way[np.hypot(np.maximum(np.abs(way[:, 0]) - wall[3] / 2, 0), way[:, 1]).argmin()]
    side = np.sign(nearest[1])
    frame = composed(wall[:3], np.array([np.clip(nearest[0], -slack, slack), side * (wall[4] / 2 + 0.01), 0]))
    to_pane = draft.cast(np.array([[*frame, wall[3] - 2 * slack, 0.01]]))
    images = draft.building.solids()
    images[:, :3] = relative(frame, images[:, :3])
    images = images[images[:, 1] * side > 0]
    images[:, :3] = composed(frame, images[:, :3] * [1, -1, -1])
    reflected = draft.cast(images)
    reflected[reflected < to_pane] = np.inf
    draft.ranges = np.where(to_pane < draft.ranges, reflected, draft.ranges)


def tilted(draft: Draft, rng: Generator) -> None:
    """The lidar leans forward by one to three degrees, so that the floor looks like a wall that stays ahead."""
    slopes = np.full(len(draft), math.radians(rng.uniform(1.2, 3.0)))
    _lean(draft, slopes, rng.normal(0, 0.5), rng.uniform(0.15, 0.3))


def sills(draft: Draft, rng: Generator) -> None:
    """The robot rocks over a sill: rays strike the floor on one side, and fly over everything on the other."""
    slopes = np.zeros(len(draft))
    for rows in draft.spells(8, 1.0, rng):
        phases = np.linspace(0, math.tau, len(slopes[rows]) + 2)[1:-1]
        slopes[rows] = math.radians(rng.uniform(3, 8)) * np.sin(phases)
    _lean(draft, slopes, rng.normal(0, 0.3), rng.uniform(0.15, 0.3))


def dust(draft: Draft, rng: Generator) -> None:
    """Clouds of dust or steam return some rays early."""
    shares = np.where(draft.during(12, 5, rng), rng.uniform(0.15, 0.4), 0.02)
    struck = rng.random(draft.ranges.shape) < shares[:, None]
    draft.ranges[struck] = np.minimum(draft.ranges[struck], 0.2 + rng.exponential(1.0, struck.sum()))


def sun(draft: Draft, rng: Generator) -> None:
    """Rays that point at a low sun report any range at all."""
    headings = draft.sensors[:, 2:] + draft.robot.bearings
    sun_heading = rng.choice(draft.sensors[:, 2])
    dazzled = np.cos(headings - sun_heading) > math.cos(math.radians(rng.uniform(5, 15)))
    draft.ranges[dazzled] = rng.uniform(0.2, 1.3 * draft.robot.reach, dazzled.sum())


def dirty_sector(draft: Draft, rng: Generator) -> None:
    """Dirt on the window blinds a part of the view, or returns it at once."""
    count = round(draft.robot.rays * rng.uniform(0.1, 0.3))
    first = rng.integers(draft.robot.rays - count)
    draft.ranges[:, first : first + count] = np.where(rng.random(count) < rng.random(), np.inf, 0.13)


def hand(draft: Draft, rng: Generator) -> None:
    """Someone covers the lidar for a second or two."""
    covered = draft.during(30, 1.5, rng)
    draft.ranges[covered] = rng.uniform(0.03, 0.18) + 0.02 * np.cos(draft.robot.bearings)


def dark_surfaces(draft: Draft, rng: Generator) -> None:
    """Black paint returns few rays from beyond a few metres."""
    fading = rng.uniform(0.3, 0.6) * min(draft.robot.reach, 12)
    draft.ranges[draft.ranges > fading * rng.uniform(0.6, 1.8, draft.ranges.shape)] = np.inf


def veiled_edges(draft: Draft, rng: Generator) -> None:
    """A ray that straddles an edge reports a range between the near surface and the far one."""
    ranges = np.minimum(draft.ranges, draft.robot.reach)
    jumps = np.diff(ranges, axis=1)
    edges = np.abs(jumps) > 0.3
    draft.ranges[:, :-1][edges] = ranges[:, :-1][edges] + jumps[edges] * rng.random(edges.sum())


def _walls_by_the_way(draft: Draft) -> Array:
    """The indices of walls over a metre long that are near the way, nearest first. There are at least three."""
    walls = draft.building.walls
    gaps = np.where(walls[:, 3] > 1.0, distances(walls, draft.truth), np.inf)
    return np.argsort(gaps)[: max(np.count_nonzero(gaps < 2.5), 3)]


def _lean(draft: Draft, slopes: Array, downhill: float, height: float) -> None:
    """The scan's plane falls by each row's slope towards that bearing of the base, from that height."""
    falls = np.outer(slopes, np.cos(draft.robot.bearings + draft.robot.mount[2] - downhill))
    to_floor = height / np.maximum(falls, 1e-9)
    overhead = -falls * np.minimum(draft.ranges, draft.robot.reach) > _LOW_THINGS - height
    draft.ranges = np.where(overhead, np.inf, np.minimum(draft.ranges, to_floor)).astype(np.float32)
