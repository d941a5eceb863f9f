"""Examples of what lidar odometry reports, with the truth: scans that follow on or not, and votes on the motion."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from benchmarks.fitting.runs import Run
from pf_localization import Settings
from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.odometry.comparison import Comparison, Verdict
from pf_localization.odometry.continuity import kidnapping_features
from pf_localization.odometry.lidar import LidarOdometry, ScanMotion
from pf_localization.odometry.repeats import Repeats
from pf_localization.particles.place import diagonal
from pf_localization.sensors.laser.sensor import Laser, ScanObservation
from pf_localization.sensors.observation import Candidates

_LEGS = 6  # of a run; the robot is carried from each to the next
_SCANS = 50  # of a leg
_PERIOD = 0.07  # seconds between the scans that are taken, as in the localizer
_SETTLING = 1.5  # seconds after a kidnapping, within which a break is a true one
_LEAST_CARRY = 1.0  # metres
_TRACKED = diagonal(0.03, 0.015)  # how far the matcher may move a tracked pose
_CLEARLY = 2.0  # times nearer the truth than the other, for a witness to count as the right one

Features = tuple[float, ...]


@dataclass
class Motions:
    """Each list holds rows of features."""

    following: list[list[Features]] = field(default_factory=list)  # for each leg, of its scans in order
    carried: list[Features] = field(default_factory=list)  # of the first scan after a kidnapping
    false_breaks: list[Features] = field(default_factory=list)
    true_breaks: list[Features] = field(default_factory=list)
    wheels_right: list[Features] = field(default_factory=list)
    scans_right: list[Features] = field(default_factory=list)


def motions(run: Run, laser: Laser, rng: Generator) -> Motions:
    drive = _Drive(run, laser)
    for _ in range(min(_LEGS, len(run.scans) // _SCANS + 1)):
        drive.drive_leg(int(rng.integers(max(len(run.scans) - _SCANS, 1))))
    return drive.found


class _Drive:
    def __init__(self, run: Run, laser: Laser) -> None:
        self.found = Motions()
        self._run = run
        self._laser = laser
        self._truth = _interpolated(run.truth)
        self._model = DifferentialMotion(Settings())
        self._lidar = LidarOdometry()
        self._map_from_lidar: Pose | None = None  # by the truth at the last scan that followed on
        self._fit_before = 0.0  # of that scan

    def drive_leg(self, first: int) -> None:
        carried = self._map_from_lidar is not None
        if carried and math.dist(self._reckoned()[:2], self._truth[first][:2]) < _LEAST_CARRY:
            return
        self.found.following.append([])
        self._comparison = Comparison()
        self._stretch_began = first
        last = max(first - 1, 0)
        self._slipping = False
        repeats = Repeats()
        count = 0
        since_carried = 0.0
        for row in range(first, len(self._run.scans)):
            reading = self._run.scans[row]
            seconds = (reading.stamp or 0.0) - (self._run.scans[last].stamp or 0.0)
            stale = self._run.odometry is not None and repeats.is_stale(reading, tuple(self._run.odometry[row]))
            if (count and seconds < _PERIOD) or stale or not (scan := self._laser.observe(reading)):
                continue
            wheels = self._wheels(last, row)
            variances = self._model.variances(wheels or IDENTITY)
            motion = self._lidar.follow(scan.rays, scan.outline, wheels, variances, seconds, self._slipping)
            since_carried += seconds if count else 0.0
            settling = carried and since_carried < _SETTLING
            if carried and not count:
                self.found.carried.append(motion.features)
            elif count and not settling:
                self.found.following[-1].append(motion.features)
            self._note_break(scan, motion, row, settling)
            if wheels and not settling:
                self._compare(scan, wheels, variances, motion.step, row)
            last = row
            count += 1
            if count == _SCANS:
                break

    def _wheels(self, first: int, last: int) -> Pose | None:
        odometry = self._run.odometry
        return None if odometry is None else between(tuple(odometry[first]), tuple(odometry[last]))

    def _reckoned(self) -> Pose:
        return compose(self._map_from_lidar or IDENTITY, self._lidar.pose)

    def _note_break(self, scan: ScanObservation, motion: ScanMotion, row: int, carried: bool) -> None:
        if motion.broke is not None:
            features = kidnapping_features(motion.broke, self._fit_before, _fit(scan, self._reckoned()))
            (self.found.true_breaks if carried else self.found.false_breaks).append(features)
        if not motion.odd:
            self._map_from_lidar = compose(self._truth[row], inverse(self._lidar.pose))
            self._fit_before = _fit(scan, self._truth[row])

    def _compare(self, scan: ScanObservation, wheels: Pose, variances: Pose, step: Pose, row: int) -> None:
        if not self._comparison.begun:
            self._stretch_began = row
        if verdict := self._comparison.add(scan, wheels, variances, step, lambda: self._truth[row]):
            self._note_vote(verdict, row)
            self._stretch_began = row

    def _note_vote(self, verdict: Verdict, row: int) -> None:
        by_wheels = self._wheels(self._stretch_began, row)
        if not (verdict.gap and by_wheels):
            self._slipping = False
            return
        truth = between(self._truth[self._stretch_began], self._truth[row])
        wheels_error = math.hypot(*between(truth, by_wheels))
        scans_error = math.hypot(*between(truth, compose(by_wheels, inverse(verdict.gap))))
        if max(wheels_error, scans_error) > _CLEARLY * min(wheels_error, scans_error):
            self._slipping = scans_error < wheels_error
            (self.found.scans_right if self._slipping else self.found.wheels_right).append(verdict.features)


def _fit(scan: ScanObservation, pose: Pose) -> float:
    return scan.fit(tuple(scan.compare(Candidates(np.array([pose]), _TRACKED[None])).poses[0].tolist()))


def _interpolated(truth: Array) -> list[Pose]:
    """Real runs have a reference for only some of their scans."""
    known = np.flatnonzero(np.isfinite(truth[:, 0]))
    columns = (truth[known, 0], truth[known, 1], np.unwrap(truth[known, 2]))
    return list(zip(*(np.interp(np.arange(len(truth)), known, column).tolist() for column in columns), strict=True))
