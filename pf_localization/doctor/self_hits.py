"""Finds the rays that end on the robot itself: their range stays the same wherever it drives."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Pose, between
from pf_localization.sensors.laser.rays import Rays

_REACH, _BIN = 1.0, 0.02  # metres
_APART = 0.15  # metres or radians between two scans that count
_LEAST_TRAVEL, _LEAST_TURN = 3.0, 1.5  # a robot that follows a wall also sees it at one range, until it turns
_ALWAYS = 0.8  # the share of scans
_FEWEST = 0.005  # the share of a scan's rays that is worth a word


class Body(NamedTuple):
    """What the lidar sees of its robot."""

    share: float  # of its rays
    farthest: float  # metres
    sectors: list[tuple[float, float]]  # radians, as the scan counts them


class SelfHits:
    def __init__(self) -> None:
        self._counts = np.zeros((0, round(_REACH / _BIN)), np.int32)  # by ray and range
        self._fan = (0.0, 0.0)
        self._scans, self._travel, self._turn = 0, 0.0, 0.0
        self._last: Pose | None = None

    def add(self, odom_from_base: Pose, rays: Rays) -> None:
        x, y, turn = between(self._last or odom_from_base, odom_from_base)
        if self._last and max(math.hypot(x, y), abs(turn)) < _APART:
            return
        scan, self._last = rays.scan, odom_from_base
        if not self._scans:
            self._counts = np.zeros((min(len(scan.ranges), 720), self._counts.shape[1]), np.int32)
            self._fan = scan.angle_min, scan.angle_increment * len(scan.ranges) / max(len(self._counts), 1)
        if not (len(scan.ranges) and len(self._counts)):
            return
        # Some lidars give another number of rays at each sweep.
        ranges = scan.ranges[np.arange(len(self._counts)) * len(scan.ranges) // len(self._counts)]
        near = np.flatnonzero((ranges > rays.nearest) & (ranges < min(_REACH - 1e-4, rays.reach)))
        self._counts[near, (ranges[near] / _BIN).astype(int)] += 1
        self._scans, self._travel, self._turn = self._scans + 1, self._travel + math.hypot(x, y), self._turn + abs(turn)

    def body(self) -> Body | None:
        if self._travel < _LEAST_TRAVEL or self._turn < _LEAST_TURN:
            return None
        within = self._counts[:, :-2] + self._counts[:, 1:-1] + self._counts[:, 2:]
        rays = np.flatnonzero(within.max(axis=1) >= _ALWAYS * self._scans)
        if len(rays) < max(_FEWEST * len(self._counts), 2):
            return None
        start, step = self._fan
        runs = np.split(rays, np.flatnonzero(np.diff(rays) * abs(step) > max(0.05, 1.5 * abs(step))) + 1)
        sectors = [(start + step * int(run[0]), start + step * int(run[-1])) for run in runs]
        return Body(len(rays) / len(self._counts), float(within[rays].argmax(axis=1).max() + 3) * _BIN, sectors)
