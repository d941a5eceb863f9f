"""Holds one lidar against the wheels. It needs no map, so it works when nothing else does."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from pf_localization.doctor.calibration import DEAD, Calibration, Measurement, calibrating
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.mirror import MirrorVotes
from pf_localization.doctor.robot import Robot, planar
from pf_localization.doctor.slips import Slips
from pf_localization.geometry import IDENTITY, Array, Pose, between
from pf_localization.odometry.lidar import LidarOdometry
from pf_localization.odometry.repeats import Repeats
from pf_localization.readings import Scan
from pf_localization.sensors.laser.outline import outline
from pf_localization.sensors.laser.rays import clean
from pf_localization.settings import Settings

_PERIOD = 0.09  # seconds; scans that come faster add nothing
_LONGEST_PERIOD = 1.0  # seconds; scans that are further apart are not matched
_STANDING = 0.002  # metres or radians between two scans
_IDLE = 2.0  # seconds of standing, after which fewer scans are taken
_IDLE_PERIOD = 0.5  # seconds between those
_WHEEL_SIGMA = 0.03  # metres or radians; wide, since the wheels are under test
_WHEEL_SIGMA_SHARE = 0.5  # of the step, on top
_FASTEST = 5.0  # metres or radians a second; odometry that is faster was reset
_JUMP = 0.5  # metres or radians, on top
_REMOUNTED = 0.02  # metres or radians in the plane; a robot that rocks changes less
_SURE = 5.0  # deviations
_UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0, 1.0])  # half a turn about the sensor's x


class Checkup:
    """`drive` says how much is kept. It starts afresh when the lidar's transform changes."""

    def __init__(self, settings: Settings, drive: Drive, mount: Array) -> None:
        self.drive = drive
        self.slips = Slips()
        self._settings = settings
        self._repeats = Repeats()
        self._restart(mount)

    def _restart(self, mount: Array) -> None:
        self.drive.clear()
        self.mirrored = False
        self._mount = mount
        self._votes = MirrorVotes()
        self._lidar: LidarOdometry | None = None
        self._stamp = -math.inf
        self._moved_at = -math.inf
        self._odometry = IDENTITY

    def add(self, stamp: float, odom_from_base: Pose, scan: Scan, *, follow: bool = True) -> None:
        """Without `follow`, only the test for a mirror is made, which costs next to nothing."""
        if self._repeats.is_stale(scan, odom_from_base):
            return
        seconds = stamp - self._stamp
        step = between(self._odometry, odom_from_base)
        motion = max(math.hypot(step[0], step[1]), abs(step[2]))
        if motion > _STANDING:
            self._moved_at = stamp
        period = _PERIOD if stamp - self._moved_at < _IDLE else _IDLE_PERIOD
        if 0 <= seconds < period:
            return
        self._stamp = stamp
        self._odometry = odom_from_base

        if np.abs(scan.mount[:2] - self._mount[:2])[:, [0, 1, 3]].max() > _REMOUNTED:
            self._restart(scan.mount)
        self._test_for_a_mirror(odom_from_base, scan)
        if follow and 0 < seconds <= _LONGEST_PERIOD and motion <= _FASTEST * seconds + _JUMP:
            self._follow(stamp, seconds, step, scan)
        elif self._lidar:
            self.drive.add(seconds, step, None, None)
            self._lidar = None

    def measure(self) -> Robot:
        return next(robot for robot in self.measuring() if robot)

    def measuring(self, caution: float = 1.0) -> Generator[Robot | None, None, None]:
        """Yields None after each small share of the work, and the result last."""
        mount = self._mount  # scans go on coming between the shares
        mirrored = self.mirrored
        delay = self._settings.scan_delay
        for calibration in calibrating(self.drive.paths(), planar(mount), caution):
            if calibration is None:
                yield None
            elif _turns_the_other_way(calibration):  # a mirror, for which there are too few votes so far
                yield Robot(dict.fromkeys(calibration), not mirrored, mount, delay)
            else:
                if remaining := calibration["scan_delay"]:
                    calibration["scan_delay"] = Measurement(delay + remaining.value, remaining.sigma)
                yield Robot(calibration, mirrored, mount, delay)

    def _test_for_a_mirror(self, odom_from_base: Pose, scan: Scan) -> None:
        if self._votes.wants(odom_from_base):
            rays = clean(scan, self._settings)
            self._votes.add(odom_from_base, rays.ends - rays.origin)
        if self._votes.mirrored != self.mirrored:
            self.mirrored = self._votes.mirrored
            self._lidar = None
            self.drive.clear()

    def _follow(self, stamp: float, seconds: float, wheels: Pose, scan: Scan) -> None:
        if self.mirrored:
            scan = replace(scan, mount=scan.mount @ _UPSIDE_DOWN)
        rays = clean(scan, self._settings)
        position_variance = (_WHEEL_SIGMA + _WHEEL_SIGMA_SHARE * math.hypot(wheels[0], wheels[1])) ** 2
        heading_variance = (_WHEEL_SIGMA + _WHEEL_SIGMA_SHARE * abs(wheels[2])) ** 2
        variances = (position_variance, position_variance, heading_variance)
        self._lidar = self._lidar or LidarOdometry()
        motion = self._lidar.follow(rays, outline(rays.origin, rays.ends), wheels, variances, seconds)
        if motion.information.any():
            self.drive.add(seconds, wheels, motion.step, motion.information)
            self.slips.add(stamp, seconds, wheels, motion.step, motion.information)
        else:
            self.drive.add(seconds, wheels, None, None)


def _turns_the_other_way(calibration: Calibration) -> bool:
    turn = calibration["turn_scale"]
    return turn is not None and turn.value + _SURE * turn.sigma < -DEAD
