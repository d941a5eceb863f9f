"""Finds the rays that end on the robot itself: their range stays the same wherever it drives."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Pose, between
from pf_localization.sensors.laser.rays import Rays

_BINS, _BIN = 50, 0.02  # ranges that are told apart, and the metres of each
_APART = 0.15  # metres or radians between two scans that count
_LEAST_TRAVEL, _LEAST_TURN = 3.0, 1.0  # a robot that follows a wall also sees it at one range, until it turns
_ALWAYS, _OFTEN = 0.8, 0.3  # shares of a ray's returns, and of all scans: a glancing hit often has no return
_FEWEST = 0.005  # the share of a scan's rays that is worth a word


class Body(NamedTuple):
    """What the lidar sees of its robot."""

    share: float  # of its rays
    farthest: float  # metres
    sectors: list[tuple[float, float]]  # radians, as the scan counts them


class SelfHits:
    def __init__(self) -> None:
        self._counts = np.zeros((2, 0, _BINS + 1), np.int32)  # driving or turning; by ray; by range, or further off
        self._fan = (0.0, 0.0)
        self._scans, self._travel, self._turn = np.zeros(2, int), 0.0, 0.0
        self._last: Pose | None = None

    def add(self, odom_from_base: Pose, rays: Rays) -> None:
        x, y, turn = between(self._last or odom_from_base, odom_from_base)
        if self._last and max(math.hypot(x, y), abs(turn)) < _APART:
            return
        scan, self._last = rays.scan, odom_from_base
        if not self._counts.size:
            count = min(len(scan.ranges), 720)
            self._counts = np.zeros((2, count, _BINS + 1), np.int32)
            self._fan = scan.angle_min, scan.angle_increment * len(scan.ranges) / max(count, 1)
        if not len(scan.ranges):
            return
        # Some lidars give another number of rays at each sweep.
        ranges = scan.ranges[np.arange(self._counts.shape[1]) * len(scan.ranges) // self._counts.shape[1]]
        returned = np.flatnonzero((ranges > rays.nearest) & (ranges < rays.reach))
        turning = int(abs(turn) > math.hypot(x, y) / 2)
        self._counts[turning, returned, np.minimum(ranges[returned] / _BIN, _BINS).astype(int)] += 1
        self._scans[turning] += 1
        self._travel, self._turn = self._travel + math.hypot(x, y), self._turn + turning * abs(turn)

    def body(self) -> Body | None:
        if self._travel < _LEAST_TRAVEL or self._turn < _LEAST_TURN:
            return None
        within = self._counts[..., :-3] + self._counts[..., 1:-2] + self._counts[..., 2:-1]
        needed = np.maximum(_ALWAYS * self._counts.sum(axis=2), _OFTEN * self._scans[:, None])
        rays = np.flatnonzero((within >= needed[..., None]).all(axis=0).any(axis=1))
        if len(rays) < max(_FEWEST * within.shape[1], 2):
            return None
        start, step = self._fan
        runs = np.split(rays, np.flatnonzero(np.diff(rays) * abs(step) > max(0.05, 1.5 * abs(step))) + 1)
        sectors = [(start + step * int(run[0]), start + step * int(run[-1])) for run in runs]
        farthest = float(within.sum(axis=0)[rays].argmax(axis=1).max() + 3) * _BIN
        return Body(len(rays) / within.shape[1], farthest, sectors)
