"""Holds one lidar against the wheels. It needs no map, so it works when nothing else does."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from pf_localization.doctor.calibration import DEAD, Measurement, calibrating
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.mirror import MirrorVotes
from pf_localization.doctor.robot import UPSIDE_DOWN, Robot, planar
from pf_localization.doctor.slips import Slips
from pf_localization.geometry import Array, Pose, between
from pf_localization.odometry.lidar import LidarOdometry
from pf_localization.readings import Scan
from pf_localization.sensors.laser.outline import outline
from pf_localization.sensors.laser.rays import clean
from pf_localization.settings import Settings

_PERIOD = 0.09  # seconds; scans that come faster add nothing
_IDLE, _IDLE_PERIOD = 2.0, 0.5  # seconds of standing still, and between the scans that are then taken
_DOUBT, _DOUBT_SHARE = 0.03, 0.5  # metres or radians, and a share of the step, by which the wheels may be off
_JUMP = 5.0  # metres or radians a second; odometry that is faster was reset
_REMOUNTED = 0.02  # metres or radians in the plane; a robot that rocks changes less


class Checkup:
    """`drive` says how much is kept. It starts afresh when the lidar's transform changes."""

    def __init__(self, settings: Settings, drive: Drive, mount: Array) -> None:
        self.drive, self.slips = drive, Slips()
        self._settings = settings
        self._restart(mount)

    def _restart(self, mount: Array) -> None:
        self.drive.clear()
        self._mount, self._votes, self.mirrored = mount, MirrorVotes(), False
        self._lidar: LidarOdometry | None = None
        self._stamp = self._moved = -math.inf
        self._odometry: Pose = (0.0, 0.0, 0.0)

    def add(self, stamp: float, odom_from_base: Pose, scan: Scan, *, follow: bool = True) -> None:
        """Without `follow`, only the test for a mirror is made, which costs next to nothing."""
        seconds, step = stamp - self._stamp, between(self._odometry, odom_from_base)
        distance, turn = math.hypot(step[0], step[1]), abs(step[2])
        if max(distance, turn) > 0.002:
            self._moved = stamp
        if 0 <= seconds < (_PERIOD if stamp - self._moved < _IDLE else _IDLE_PERIOD):
            return
        self._stamp, self._odometry = stamp, odom_from_base
        if np.abs(scan.mount[:2] - self._mount[:2])[:, [0, 1, 3]].max() > _REMOUNTED:
            self._restart(scan.mount)
        if self._votes.wants(odom_from_base):
            rays = clean(scan, self._settings)
            self._votes.add(odom_from_base, rays.ends - rays.origin)
        if self._votes.mirrored != self.mirrored:
            self.mirrored, self._lidar = self._votes.mirrored, None
            self.drive.clear()
        if not follow or not 0 < seconds <= 1 or max(distance, turn) > _JUMP * seconds + 0.5:
            if self._lidar:
                self.drive.add(seconds, step, None, None)
            self._lidar = None
            return
        rays = clean(replace(scan, mount=scan.mount @ UPSIDE_DOWN) if self.mirrored else scan, self._settings)
        self._lidar = self._lidar or LidarOdometry()
        moving, turning = (_DOUBT + _DOUBT_SHARE * distance) ** 2, (_DOUBT + _DOUBT_SHARE * turn) ** 2
        motion = self._lidar.follow(rays, outline(rays.origin, rays.ends), step, (moving, moving, turning), seconds)
        followed = motion.information.any()
        self.drive.add(seconds, step, motion.step if followed else None, motion.information)
        if followed:
            self.slips.add(stamp, seconds, step, motion.step, motion.information)

    def measure(self) -> Robot:
        return next(robot for robot in self.measuring() if robot)

    def measuring(self, caution: float = 1.0) -> Generator[Robot | None, None, None]:
        """Yields None after each small share of the work, and the result last."""
        mount, mirrored, delay = self._mount, self.mirrored, self._settings.scan_delay
        for calibration in calibrating(self.drive.paths(), planar(mount), caution):
            if calibration is None:
                yield None
            elif (turn := calibration["turn_scale"]) and turn.value + 5 * turn.sigma < -DEAD:  # too few votes so far
                yield Robot(dict.fromkeys(calibration), not mirrored, mount, delay)
            else:
                rest = calibration["scan_delay"]
                calibration["scan_delay"] = rest and Measurement(delay + rest.value, rest.sigma)
                yield Robot(calibration, mirrored, mount, delay)
