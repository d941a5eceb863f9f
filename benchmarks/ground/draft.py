"""A day in the making, which troubles change."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from benchmarks.ground.boxes import Box, cast
from benchmarks.ground.buildings import Building
from benchmarks.ground.charts import Chart
from benchmarks.ground.poses import composed, steps_of
from benchmarks.ground.robots import Robot
from pf_localization.geometry import Array

_CALM = 4.0  # seconds at the start in which no spell falls
_ELBOW_ROOM = 0.25  # metres that whatever moves keeps from the lidar


class Draft:
    """Poses are in the building's frame. Each array has a row for each scan."""

    def __init__(self, building: Building, chart: Chart, robot: Robot, truth: Array, carried_at: int | None) -> None:
        self.building = building
        self.chart = chart
        self.robot = robot
        self.truth = truth
        self.carried_at = carried_at
        self.sensors = composed(truth, np.array(robot.mount))
        self.times: Array = np.arange(len(truth)) / robot.rate  # when each scan was really taken
        self.true_steps = steps_of(truth)
        if carried_at is not None:
            self.true_steps[carried_at] = 0
        self.travelled: Array = np.cumsum(np.hypot(self.true_steps[:, 0], self.true_steps[:, 1]))
        self.moving: Array = np.empty((len(truth), 0, len(Box._fields)))
        # What the robot reports. Each is filled in before the stage of the troubles that change it.
        self.ranges: Array = np.empty((len(truth), 0), np.float32)
        self.steps: Array = np.empty((len(truth), 3))
        self.odometry: Array = np.empty((len(truth), 3))
        self.stamps: Array = self.times.copy()
        self.delivered: Array = np.ones(len(truth), bool)

    def __len__(self) -> int:
        return len(self.truth)

    def add_mover(self, poses: Array, length: float, width: float, present: Array | None = None) -> None:
        """A box with a pose for each row. It is left out where it would touch the lidar."""
        boxes = np.column_stack([poses, np.full(len(self), length), np.full(len(self), width)])
        dx, dy = (self.sensors[:, :2] - poses[:, :2]).T
        along = np.abs(dx * np.cos(poses[:, 2]) + dy * np.sin(poses[:, 2]))
        across = np.abs(dy * np.cos(poses[:, 2]) - dx * np.sin(poses[:, 2]))
        boxes[(along < length / 2 + _ELBOW_ROOM) & (across < width / 2 + _ELBOW_ROOM), 0] = np.nan
        if present is not None:
            boxes[~present, 0] = np.nan
        self.moving = np.concatenate([self.moving, boxes[:, None]], axis=1)

    def cast(self, fixed: Array, moving: Array | None = None) -> Array:
        return cast(self.sensors, self.robot.bearings, self.robot.reach, fixed, moving)

    def spells(self, apart: float, seconds: float, rng: Generator) -> list[slice]:
        """The rows of at least one spell of about that length, with about `apart` seconds from one to the next."""
        found: list[slice] = []
        last_row = len(self) - 1
        begin = _CALM + rng.uniform(0, max(min(apart, self.times[-1] - _CALM - 2 * seconds), 0))
        while not found or begin < self.times[-1]:
            first = min(round(begin * self.robot.rate), last_row)
            count = max(round(seconds * rng.uniform(0.7, 1.3) * self.robot.rate), 1)
            found.append(slice(first, min(first + count, len(self))))
            begin += count / self.robot.rate + apart * rng.uniform(0.6, 1.4)
        return found

    def during(self, apart: float, seconds: float, rng: Generator) -> Array:
        """The same, as a mask of rows."""
        mask = np.zeros(len(self), bool)
        for rows in self.spells(apart, seconds, rng):
            mask[rows] = True
        return mask
