"""Finds the rays that end on the robot itself: their range stays the same wherever it drives."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.finding import MINOR, Finding
from pf_localization.doctor.remedy import setting
from pf_localization.doctor.spacing import Spacing
from pf_localization.geometry import Pose
from pf_localization.sensors.laser.rays import Rays

_BINS = 50  # ranges that are told apart; one more takes all that are further
_BIN = 0.02  # metres
_MOST_RAYS = 720
_APART = 0.15  # metres or radians between two scans that count
_LEAST_TRAVEL = 3.0  # metres
_LEAST_TURN = 1.0  # radians; a robot that follows a wall also sees it at one range, until it turns
_ALWAYS = 0.8  # of a ray's returns
_OFTEN = 0.3  # of all scans: a glancing hit often has no return
_FEWEST = 0.005  # the share of a scan's rays that is worth a word
_SECTOR_GAP = 0.05  # radians
_MOST_SECTORS = 4  # that are listed
_DRIVING, _TURNING = range(2)


class Body(NamedTuple):
    """What the lidar sees of its robot."""

    share: float  # of its rays
    farthest: float  # metres
    sectors: list[tuple[float, float]]  # radians, as the scan counts them

    def finding(self) -> Finding:
        sectors = [f"{math.degrees(start):.0f}° to {math.degrees(end):.0f}°" for start, end in self.sectors]
        where = ", ".join(sectors[:_MOST_SECTORS])
        if len(sectors) > _MOST_SECTORS:
            where += ", and more"
        message = f"The lidar sees its own robot in {self.share:.0%} of its rays, up to {self.farthest:.2f} m away"
        nearest = f"{self.farthest + _BIN:.2f}"
        return Finding(
            "self_hits",
            MINOR + 20 * self.share,
            f"{message}: {where}.",
            f"Filter those rays out, or set laser_min_range: {nearest}",
            setting("laser_min_range", nearest),
            "Filter only those rays out, or leave them.",
        )


class SelfHits:
    def __init__(self) -> None:
        self._spacing = Spacing(_APART)
        self._counts = np.zeros((2, 0, _BINS + 1), np.int32)  # by kind of motion, by ray, and by range
        self._scans = np.zeros(2, int)  # by kind of motion
        self._first_angle = 0.0
        self._angle_step = 0.0
        self._travel = 0.0
        self._turn = 0.0

    def add(self, odom_from_base: Pose, rays: Rays) -> None:
        scan = rays.scan
        if not len(scan.ranges) or not self._spacing.take(odom_from_base):
            return
        if not self._counts.size:
            self._counts = np.zeros((2, min(len(scan.ranges), _MOST_RAYS), _BINS + 1), np.int32)
            self._first_angle = scan.angle_min
            self._angle_step = scan.angle_increment * len(scan.ranges) / self._counts.shape[1]

        x, y, turn = self._spacing.step
        motion = _TURNING if abs(turn) > math.hypot(x, y) / 2 else _DRIVING
        self._scans[motion] += 1
        self._travel += math.hypot(x, y)
        if motion == _TURNING:
            self._turn += abs(turn)

        count = self._counts.shape[1]
        ranges = scan.ranges[np.arange(count) * len(scan.ranges) // count]  # some lidars vary their number of rays
        returned = np.flatnonzero((ranges > rays.nearest) & (ranges < rays.reach))
        bins = np.minimum(ranges[returned] / _BIN, _BINS).astype(int)
        self._counts[motion, returned, bins] += 1

    def body(self) -> Body | None:
        if self._travel < _LEAST_TRAVEL or self._turn < _LEAST_TURN:
            return None
        in_three_bins = self._counts[..., :-3] + self._counts[..., 1:-2] + self._counts[..., 2:-1]
        needed = np.maximum(_ALWAYS * self._counts.sum(axis=2), _OFTEN * self._scans[:, None])
        steady = (in_three_bins >= needed[..., None]).all(axis=0)
        rays = np.flatnonzero(steady.any(axis=1))
        if len(rays) < max(_FEWEST * len(steady), 2):
            return None

        step = abs(self._angle_step)
        runs = np.split(rays, np.flatnonzero(np.diff(rays) * step > max(_SECTOR_GAP, 1.5 * step)) + 1)
        sectors = [(self._angle(run[0]), self._angle(run[-1])) for run in runs]
        farthest_bin = in_three_bins.sum(axis=0)[rays].argmax(axis=1).max()
        return Body(len(rays) / len(steady), float(farthest_bin + 3) * _BIN, sectors)

    def _angle(self, ray: int) -> float:
        return self._first_angle + self._angle_step * int(ray)
