"""What the lidars show around the robot. It needs no map and no pose, only odometry."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pf_localization.driving.outline import Outline
from pf_localization.geometry import IDENTITY, Array, Pose, between, transform_points
from pf_localization.readings import Scan

_SECTORS = 72  # of 5° each
_REMEMBERED_VIEWS = 40  # enough for a full turn on the spot
_NEW_VIEW_AFTER = 0.2  # metres or radians
_AHEAD = np.zeros(1)


class _View(NamedTuple):
    time: float
    odom_from_base: Pose
    obstacles: Array  # (n, 2), in the base frame of that time
    seen: Array  # for each sector, whether a ray there showed room beyond the robot
    reach: float  # metres


class Surroundings:
    """Give it each input as it comes, with its time in seconds. Bearings are in the base frame."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.odom_from_base = IDENTITY
        self._odometry_time = -math.inf
        self._latest: dict[str, _View] = {}  # of each lidar
        self._earlier: deque[_View] = deque(maxlen=_REMEMBERED_VIEWS)

    def add_odometry(self, time: float, odom_from_base: Pose) -> None:
        self._odometry_time = time
        self.odom_from_base = odom_from_base

    def add_scan(self, time: float, scan: Scan, odom_from_base: Pose) -> None:
        """As in REP 117, +inf is open space, -inf is something too close to measure, and NaN says nothing."""
        ranges = np.where(np.isneginf(scan.ranges), max(scan.range_min, 0.0), scan.ranges)
        usable = (ranges >= scan.range_min) & (ranges > 0)
        if not usable.any():
            return
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        directions = (scan.mount[:2, :2] @ [np.cos(angles), np.sin(angles)]).T
        hits = usable & (ranges < scan.range_max)
        points = directions[hits] * ranges[hits, None] + scan.mount[:2, 3]
        shows_room = usable & ~np.isneginf(scan.ranges)
        shows_room[hits] &= ~self.outline.contains(points)
        sectors = _sector(np.arctan2(directions[shows_room, 1], directions[shows_room, 0]))
        seen = np.bincount(sectors, minlength=_SECTORS) > 0
        view = _View(time, odom_from_base, self.outline.outside(points), seen, scan.range_max)
        self._latest[scan.sensor] = view
        if (
            not self._earlier
            or math.hypot(*between(self._earlier[-1].odom_from_base, odom_from_base)) > _NEW_VIEW_AFTER
        ):
            self._earlier.append(view)

    def stale_input(self, now: float, timeout: float) -> str:
        """The name of an input that is missing or older than the timeout. Empty if there is none."""
        oldest_scan = min((view.time for view in self._latest.values()), default=-math.inf)
        for name, time in (("odometry", self._odometry_time), ("usable scan", oldest_scan)):
            if not abs(now - time) <= timeout:
                return name
        return ""

    @property
    def reach(self) -> float:
        """Of the lidar that sees furthest, in metres."""
        return max((view.reach for view in self._latest.values()), default=0.0)

    def sees(self, bearings: Array) -> Array:
        """Whether a lidar has a valid ray that way, or in the next sector, since rays may be sparse."""
        masks = [np.roll(view.seen, shift) for view in self._latest.values() for shift in (-1, 0, 1)]
        return _in_any(masks, bearings)

    def obstacles(self) -> Array:
        """Those in view, in the base frame."""
        return self._gathered(list(self._latest.values()))

    def remembered_obstacles(self) -> Array:
        """Those in view, and those seen earlier where no lidar sees now, such as a door frame beside a camera."""
        earlier = self.outline.outside(self._gathered(list(self._earlier)))
        bearings = np.arctan2(earlier[:, 1], earlier[:, 0])
        in_view = _in_any([view.seen for view in self._latest.values()], bearings)
        return np.concatenate([self.obstacles(), earlier[~in_view]])

    def travel_ahead(self, obstacles: Array) -> float:
        """How far the robot can drive straight on before it touches one of them."""
        return float(self.outline.free_travel(obstacles, _AHEAD)[0])

    def _gathered(self, views: list[_View]) -> Array:
        moved = [transform_points(between(self.odom_from_base, view.odom_from_base), view.obstacles) for view in views]
        return np.concatenate([np.empty((0, 2)), *moved])


def _sector(bearings: Array) -> Array:
    """Sector 0 is centred on straight ahead."""
    return np.asarray(np.rint(bearings * _SECTORS / math.tau).astype(int) % _SECTORS)


def _in_any(masks: list[Array], bearings: Array) -> Array:
    union = np.any([np.zeros(_SECTORS, bool), *masks], axis=0)
    return np.asarray(union[_sector(bearings)])
