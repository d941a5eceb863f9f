"""Drives a robot between random goals: it turns on the spot, follows a smooth way, and sometimes pauses."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import cell_centres, painted
from benchmarks.ground.buildings import Building
from benchmarks.ground.floors import cheapest_way, largest_region
from benchmarks.ground.poses import interpolated
from benchmarks.ground.robots import Robot
from pf_localization.geometry import Array

_CELL = 0.1  # metres
_CLEARANCE = 0.33  # metres that a planned way keeps from all that is solid
_COMFORTS = (0.5, 0.8)  # metres; a way costs more within each of these
_SMOOTHING = np.hanning(13)[1:-1] / np.hanning(13).sum()  # over about a metre of way
_ACCELERATION = 1.0  # metres a second squared
_TURN_RATE = 1.2  # radians a second, at most
_PAUSE_SHARE = 0.25  # of the goals
_STANDING = 2.0  # seconds, at the start


class Floor:
    """Where the robot can drive."""

    def __init__(self, building: Building) -> None:
        xs, ys = cell_centres(building.width, building.height, _CELL)
        solids = building.solids()
        free = largest_region(~painted(solids, _CLEARANCE, xs, ys, _CELL))
        self._costs = free.astype(np.uint8)
        for comfort in _COMFORTS:
            self._costs[painted(solids, comfort, xs, ys, _CELL)] *= 2
        self._cells = np.flatnonzero(free)

    def any_cell(self, rng: Generator, away_from: Array | None = None) -> int:
        """Of two cells, the farther from that point."""
        cells = rng.choice(self._cells, 2)
        if away_from is None:
            return int(cells[0])
        return int(cells[np.linalg.norm(self.points(cells) - away_from[:2], axis=1).argmax()])

    def far_cell(self, point: Array, metres: float, rng: Generator) -> int:
        """A cell at least that far from the point, or else the farthest."""
        gaps = np.linalg.norm(self.points(self._cells) - point[:2], axis=1)
        return int(rng.choice(self._cells[gaps >= min(metres, gaps.max())]))

    def nearest_cell(self, point: Array) -> int:
        return int(self._cells[np.linalg.norm(self.points(self._cells) - point[:2], axis=1).argmin()])

    def points(self, cells: Array) -> Array:
        rows, columns = np.divmod(cells, self._costs.shape[1])
        return (np.column_stack([columns, rows]) + 0.5) * _CELL

    def way(self, start: int, goal: int) -> Array:
        return cheapest_way(self._costs, start, goal)


def draw_route(floor: Floor, start: int, robot: Robot, metres: float, rng: Generator) -> Array:
    """The base's pose at each scan, over about that many metres."""
    speed = robot.speed * rng.uniform(0.85, 1.0)
    pose = np.array([*floor.points(np.array([start]))[0], rng.uniform(-math.pi, math.pi)])
    parts = [np.tile(pose, (round(_STANDING * robot.rate), 1))]
    while metres > 0:
        cells = floor.way(start, floor.any_cell(rng, pose))
        cells = cells[: max(round(metres / _CELL), len(_SMOOTHING))]
        if len(cells) < 3:
            metres -= _CELL
            continue
        leg = _driven(_smoothed(floor.points(cells)), speed, robot.rate)
        parts += [_turned(pose, leg[0, 2], robot.rate), leg]
        metres -= np.linalg.norm(np.diff(leg[:, :2], axis=0), axis=1).sum()
        start = int(cells[-1])
        pose = leg[-1]
        if rng.random() < _PAUSE_SHARE:
            parts.append(np.tile(pose, (round(rng.uniform(0.5, 3) * robot.rate), 1)))
    return np.vstack(parts)


def _smoothed(points: Array) -> Array:
    """Keeps both ends where they are."""
    half = len(_SMOOTHING) // 2
    padded = np.pad(points, ((half, half), (0, 0)), mode="reflect", reflect_type="odd")
    return np.column_stack([np.convolve(axis, _SMOOTHING, "valid") for axis in padded.T])


def _driven(points: Array, top_speed: float, rate: float) -> Array:
    """From rest to rest, slower in bends."""
    tangents = np.gradient(points, axis=0)
    yaw = np.unwrap(np.arctan2(tangents[:, 1], tangents[:, 0]))
    lengths = np.maximum(np.linalg.norm(np.diff(points, axis=0), axis=1), 1e-6)
    along = np.r_[0, np.cumsum(lengths)]
    curvature = np.abs(np.gradient(yaw, along))
    squared = np.minimum(top_speed, _TURN_RATE / np.maximum(curvature, 1e-6)) ** 2
    squared[[0, -1]] = 0
    gain = 2 * _ACCELERATION * along  # v² changes by at most 2 a s, forwards and backwards
    squared = np.minimum.accumulate(squared - gain) + gain
    squared = np.minimum.accumulate((squared + gain)[::-1])[::-1] - gain
    speeds = np.sqrt(np.maximum(squared, 1e-4))
    times = np.r_[0, np.cumsum(2 * lengths / (speeds[1:] + speeds[:-1]))]
    return interpolated(np.arange(0, times[-1] + 1 / rate, 1 / rate), times, np.column_stack([points, yaw]))


def _turned(pose: Array, yaw: float, rate: float) -> Array:
    angle = math.remainder(yaw - pose[2], math.tau)
    count = math.ceil(abs(angle) * math.pi / 2 / _TURN_RATE * rate)
    poses = np.tile(pose, (count, 1))
    poses[:, 2] += angle * (1 - np.cos(np.linspace(0, math.pi, count, endpoint=False))) / 2
    return poses
