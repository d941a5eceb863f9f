"""Troubles in the world around the robot, and in its map. Lengths are metres and times are seconds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import Box, as_rows, distances
from benchmarks.ground.buildings import rearranged
from benchmarks.ground.draft import Draft
from benchmarks.ground.poses import composed, integrated, interpolated, relative
from pf_localization.maps.grid import UNKNOWN


def add_passers_by(draft: Draft, count: int, rng: Generator) -> None:
    """People who walk to and fro beside the robot's way, each at their own pace."""
    length = max(draft.travelled[-1], 1.0)
    for _ in range(count):
        walked = rng.uniform(0, 2 * length) + rng.uniform(0.5, 1.4) * draft.times
        way = interpolated(np.abs(walked % (2 * length) - length), draft.travelled, draft.truth)
        draft.add_mover(composed(way, np.array([0, rng.uniform(-0.8, 0.8), 0])), 0.22, 0.36)


def towing(draft: Draft, rng: Generator) -> None:
    """A cart trails behind, and swings out in bends."""
    length = rng.uniform(1.0, 1.8)
    lever = length / 2 + rng.uniform(0.55, 0.9)
    hitch = np.zeros((len(draft), 3))
    for row in range(1, len(draft)):
        forward, _, turn = draft.true_steps[row]
        angle = hitch[row - 1, 2]
        hitch[row, 2] = min(max(angle - turn - forward / lever * math.sin(angle), -1.3), 1.3)
    cart = composed(composed(draft.truth, hitch), np.array([-lever, 0, 0]))
    draft.add_mover(cart, length, rng.uniform(0.6, 1.2))


def following(draft: Draft, rng: Generator) -> None:
    """A vehicle leads the way, so that it hardly moves in the scan."""
    gap = rng.uniform(1.8, 3.0) + 0.25 * np.sin(draft.times * rng.uniform(0.3, 0.8))
    ahead = draft.travelled + gap
    poses = interpolated(ahead, draft.travelled, draft.truth)
    draft.add_mover(poses, rng.uniform(0.9, 1.4), rng.uniform(0.6, 1.0), ahead < draft.travelled[-1])


def passing_cart(draft: Draft, rng: Generator) -> None:
    """A long cart rolls by, close to the robot, during its longest stop."""
    stops = np.cumsum(np.abs(draft.true_steps).sum(axis=1) > 0)
    parked = stops == np.bincount(stops).argmax()
    track = np.zeros((len(draft), 3))
    track[:, 0] = (draft.times - draft.times[parked].mean()) * rng.uniform(0.4, 0.7) * rng.choice([-1, 1])
    track[:, 1] = rng.uniform(1.0, 1.3)
    side = np.array([0, 0, rng.choice([0, math.pi, -math.pi / 2]) if draft.robot.field > 90 else -math.pi / 2])
    draft.add_mover(composed(composed(draft.truth, side), track), rng.uniform(1.5, 3.0), 0.9, parked)


def crowd(draft: Draft, rng: Generator) -> None:
    """People mill around the robot wherever it goes, and hide up to half of its view."""
    for _ in range(rng.integers(10, 22)):
        bearing = rng.uniform(0, math.tau) + rng.normal(0, 0.15) * draft.times
        radius = rng.uniform(1.0, 2.5) + 0.4 * np.sin(rng.uniform(0.3, 1.0) * draft.times + rng.uniform(0, math.tau))
        x = draft.truth[:, 0] + radius * np.cos(bearing)
        y = draft.truth[:, 1] + radius * np.sin(bearing)
        draft.add_mover(np.column_stack([x, y, bearing]), 0.25, 0.4)


def forked_load(draft: Draft, rng: Generator) -> None:
    """A load is picked up in front of the lidar, carried for a while, and put down."""
    distance = rng.uniform(0.5, 0.9) if draft.robot.field > 90 else rng.uniform(1.2, 1.5)
    load = composed(draft.truth, np.array([draft.robot.mount[0] + distance + 0.5, 0, 0]))
    draft.add_mover(load, 1.0, rng.uniform(0.6, 0.9), draft.during(20, 15, rng))


def doors(draft: Draft, rng: Generator) -> None:
    """Doors that the map shows open swing shut and open again. Where there are none, screens stand beside the way."""
    leaves = draft.building.doorways
    if not len(leaves):
        beside = draft.truth[rng.integers(len(draft), size=8)]
        poses = composed(beside, np.array([[0, side, 0] for side in (-0.9, 0.9) * 4]))
        leaves = np.column_stack([poses, np.tile([2.0, 0.04], (len(poses), 1))])
    for leaf in leaves[np.argsort(distances(leaves, draft.truth))[:12]]:
        let_through = np.linalg.norm(draft.truth[:, :2] - leaf[:2], axis=1) < 1.2
        shut = np.sin(draft.times * rng.uniform(0.1, 0.4) + rng.uniform(0, math.tau)) > -0.5
        draft.add_mover(np.tile(leaf[:3], (len(draft), 1)), leaf[3], leaf[4], shut & ~let_through)


def own_posts(draft: Draft, rng: Generator) -> None:
    """The posts of a shelf on the robot stand in the lidar's view."""
    for bearing in rng.uniform(0, math.pi / 2) + np.arange(4) * math.pi / 2:
        post = integrated(np.array([[0, 0, bearing], [rng.uniform(0.33, 0.4), 0, 0]]))[-1]
        draft.add_mover(composed(draft.sensors, post), 0.06, 0.06)
    draft.add_mover(composed(draft.sensors, np.array([0.35, rng.uniform(-0.15, 0.15), 0])), 0.02, 0.02)  # a cable


def stale_map(draft: Draft, rng: Generator) -> None:
    """Since the map was made, 30 to 60% of the furniture has changed, and crates have piled up along the way."""
    share = rng.uniform(0.3, 0.6)
    building = rearranged(draft.building, share, draft.truth, rng)
    crates = []
    for metres in rng.uniform(0, draft.travelled[-1], math.ceil(share * draft.travelled[-1] / 1.5)):
        on_the_way = draft.truth[np.searchsorted(draft.travelled, metres)]
        x, y, yaw = composed(on_the_way, np.array([0, rng.choice([-1, 1]) * rng.uniform(0.8, 2.0), 0]))
        crates.append(Box(x, y, yaw, rng.uniform(0.6, 2.0), rng.uniform(0.4, 0.8)))
    boxes = as_rows(crates)
    draft.building = replace(building, pieces=(*building.pieces, boxes[distances(boxes, draft.truth) > 0.4]))


def map_hole(draft: Draft, rng: Generator) -> None:
    """The mapping run missed a patch that the robot crosses."""
    grid = draft.chart.grid
    centre = composed(draft.chart.map_from_building, draft.truth[int(len(draft) * rng.uniform(0.4, 0.8))])
    column, row, _ = relative(np.array(grid.origin), centre) / grid.resolution
    half = min(rng.uniform(2.5, 4.5), draft.building.height / 3) / grid.resolution
    cells = grid.cells.copy()
    cells[max(int(row - half), 0) : int(row + half), max(int(column - half), 0) : int(column + half)] = UNKNOWN
    draft.chart = replace(draft.chart, grid=replace(grid, cells=cells))
