"""Adds up what the wheels and the scans each say of the robot's motion, from one update of the filter to the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.step import Step
from pf_localization.odometry.comparison import Comparison, Verdict
from pf_localization.odometry.continuity import Break
from pf_localization.odometry.lidar import UNKNOWN_SPEED, LidarOdometry
from pf_localization.sensors.laser.sensor import ScanObservation

_PERIOD = 0.07  # seconds between the scans that are matched; more add nothing
_STRIDE = 0.05  # or metres and radians
_SILENCE = 1.0  # seconds with no scan, after which the lidar no longer vouches for the motion


class Lead(Enum):
    """Which witness the pose follows."""

    BOTH = auto()  # they agree
    WHEELS = auto()
    SCANS = auto()


class Motion(NamedTuple):
    """Since the last update. At least one of the steps is given."""

    wheels: Step | None  # None if the robot has none
    scans: Step | None = None  # by lidar odometry, with the wheels where it cannot tell; None if no scan was matched
    verdict: Verdict | None = None  # on how the two compare, if a stretch has just ended
    odd: bool = False  # whether the last scan may be the start of a break
    broke: Break | None = None  # a break that has just been completed


class Witnesses:
    _by_wheels: Pose | None  # the motion since the last update; None with no wheels
    _by_scans: Pose  # the same by lidar odometry
    _covariance: Array | None  # of that; None until a scan is matched
    _unmeasured_seconds: float  # since the last update, with no wheels
    _broke: Break | None
    _verdict: Verdict | None

    def __init__(self) -> None:
        self.lead = Lead.BOTH
        self._lidar = LidarOdometry()
        self._comparison = Comparison()
        self._odd = False
        self._reckoned = IDENTITY  # the pose at the last update
        self._lidar_pose = IDENTITY  # in the local map's frame, carried on by the wheels since the last match
        self._unmatched: Pose | None = IDENTITY  # the wheels' motion since that match
        self._unmatched_seconds = math.inf
        self._begin_motion()

    @property
    def moved(self) -> Pose:
        """Since the last update, by the witness that leads."""
        return self._by_wheels if self.lead is Lead.WHEELS and self._by_wheels else self._by_scans

    @property
    def pose(self) -> Pose:
        """Of the base by dead reckoning, in a frame that drifts and never jumps."""
        return compose(self._reckoned, self.moved)

    @property
    def urgent(self) -> bool:
        """Whether the motion so far is in question."""
        return self._broke is not None or bool(self._verdict and self._verdict.gap)

    def add_wheels(self, step: Pose | None, seconds: float) -> None:
        """Takes the wheels' motion, if there are any, and the time since the last reading."""
        self._unmatched_seconds += seconds
        if step is None:
            self._unmatched = self._by_wheels = None
            self._unmeasured_seconds += seconds
            return
        self._lidar_pose = compose(self._lidar_pose, step)
        self._by_scans = compose(self._by_scans, step)
        if self._unmatched:
            self._unmatched = compose(self._unmatched, step)
        if self._by_wheels:
            self._by_wheels = compose(self._by_wheels, step)

    def add_scan(
        self, scan: ScanObservation, model: DifferentialMotion, locate: Callable[[], Pose | None], wanted: bool
    ) -> None:
        """`locate` gives the pose on the map that follows the scans, as of the last update.

        A scan that is not `wanted` may be skipped.
        """
        wheels = self._unmatched
        if not (wanted or wheels is None or self._unmatched_seconds > _PERIOD or max(map(abs, wheels)) > _STRIDE):
            return
        seconds = self._unmatched_seconds if self._unmatched_seconds < math.inf else 0.0
        variances = model.variances(wheels or IDENTITY)
        motion = self._lidar.follow(scan.rays, scan.outline, wheels, variances, seconds, self.lead is Lead.SCANS)
        scan.leave_out_people(motion.still)
        self._lidar_pose = self._lidar.pose
        self._by_scans = between(self._lidar_start, self._lidar_pose)
        self._unmatched = IDENTITY
        self._unmatched_seconds = 0.0
        covariance = motion.covariance + math.hypot(motion.step[0], motion.step[1]) * scan.warp
        self._covariance = covariance if self._covariance is None else self._covariance + covariance
        self._odd = motion.odd
        if motion.broke is not None:
            self._broke = motion.broke
        if wheels:
            verdict = self._comparison.add(scan, wheels, variances, motion.step, lambda: self._on_map(locate()))
            self._verdict = verdict or self._verdict

    def bridge(self) -> None:
        """Says that fixes have corrected the wheels. If the lidar is blind, it starts anew once it sees again.

        Else its first match would count the wheels' drift over the whole blind stretch a second time.
        """
        if self._unmatched and self._unmatched_seconds > _SILENCE:
            self._lidar.registration.forget()
            self._lidar.pose = self._lidar_pose
            self._unmatched = IDENTITY
            self._comparison = Comparison()

    def take(self, model: DifferentialMotion) -> Motion:
        """The motion since the last call."""
        wheels = model.step(self._by_wheels) if self._by_wheels else None
        scans = None
        if self._covariance is not None:
            scans = Step(self._by_scans, self._covariance, model.scale_error)
        elif not wheels:
            blind = self._unmeasured_seconds if self._unmatched_seconds > _SILENCE else 0.0
            scans = Step(self._by_scans, UNKNOWN_SPEED**2 * blind * np.eye(3))
        odd = self._odd and self._unmatched_seconds <= _SILENCE
        motion = Motion(wheels, scans, self._verdict, odd, self._broke)
        self._reckoned = self.pose
        self._begin_motion()
        return motion

    def _on_map(self, at_last_update: Pose | None) -> Pose | None:
        return at_last_update and compose(at_last_update, self._by_scans)

    def _begin_motion(self) -> None:
        self._lidar_start = self._lidar_pose
        self._by_scans = IDENTITY
        self._by_wheels = IDENTITY
        self._covariance = None
        self._broke = None
        self._verdict = None
        self._unmeasured_seconds = 0.0
