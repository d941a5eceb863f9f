"""Notices a scan that is sent again under a new stamp, as relays and mergers do when their lidar drops out."""

from __future__ import annotations

import math

from pf_localization.geometry import Pose, between
from pf_localization.readings import Scan

_MOVED = 0.03  # metres or radians; a simulated lidar with no noise does repeat itself while it stands
_MOST_SENSORS = 16


class Repeats:
    def __init__(self) -> None:
        self._last: dict[str, tuple[bytes, Pose]] = {}  # each lidar's ranges, and the odometry when they were new

    def is_stale(self, scan: Scan, odom_from_base: Pose) -> bool:
        """Whether the ranges equal the last ones bit for bit, although the wheels have moved."""
        ranges = scan.ranges.tobytes()
        last = self._last.get(scan.sensor)
        if last and last[0] == ranges:
            return math.hypot(*between(last[1], odom_from_base)) > _MOVED
        if len(self._last) > _MOST_SENSORS:
            self._last.clear()
        self._last[scan.sensor] = (ranges, odom_from_base)
        return False
