"""One replay of a recording, and all that the doctor notes during it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pf_localization.doctor.checkup import Checkup
from pf_localization.doctor.comparison import Comparison
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.gaps import Gaps
from pf_localization.doctor.map_scale import MapScale
from pf_localization.doctor.renewal import Survey
from pf_localization.doctor.robot import Link
from pf_localization.doctor.self_hits import SelfHits
from pf_localization.doctor.timeline import Timeline
from pf_localization.errors import printable
from pf_localization.estimate import Status
from pf_localization.geometry import Pose, between
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Scan
from pf_localization.replay import Step
from pf_localization.sensors.laser.rays import clean
from pf_localization.settings import Settings

Maps = Mapping[Path, GridMap | LandmarkMap]

ANCHORED = 0.45  # with less fit, a trusted pose may hang on furniture that has moved
_MOST_LIDARS = 8
_KEPT = 240  # stretches of driving, of 15 s each
_LONGEST_STEP = 5.0  # metres; odometry that moves further between two readings was reset
_COVERED = 0.3  # metres; a lidar that sees no further is blind
_LOOK = 0.09  # seconds between the scans of one lidar that are looked at


@dataclass
class Lidar:
    checkup: Checkup
    link: Link
    self_hits: SelfHits = field(default_factory=SelfHits)
    scans: int = 0
    looked: float = -math.inf  # at this stamp
    blind: bool = False


class Visit:
    """Without `measure`, the lidars are not held against the wheels."""

    def __init__(self, maps: Maps, settings: Settings, *, measure: bool) -> None:
        self.grid = next((each for each in maps.values() if isinstance(each, GridMap)), None)
        self.timeline, self.gaps, self.map_scale = Timeline(), Gaps(), MapScale()
        self.survey = Survey(self.grid) if self.grid else None
        self.comparison = Comparison(self.grid) if self.grid else None
        self.lidars: dict[str, Lidar] = {}
        self.frames: set[str] = set()  # of the sensors
        self.seconds = self.metres = 0.0
        self.has_wheels = False
        self._settings, self._measure = settings, measure
        self.start = self._stamp = math.inf  # stamps
        self._odometry: Pose | None = None

    def add(self, step: Step) -> None:
        paired, estimate = step.paired, step.estimate
        if not self._stamp - 1 < paired.stamp < self._stamp and not paired.malformed:  # sensors overtake each other
            self.seconds, self._stamp = self.seconds + max(paired.stamp - self._stamp, 0), paired.stamp
        self.start = min(self.start, self._stamp)
        odometry = paired.odom_from_base or estimate.odom_from_base
        lidar, before = None, self.metres
        if paired.reading is not None and odometry:
            moved = math.hypot(*between(self._odometry or odometry, odometry)[:2])
            self.metres, self._odometry = self.metres + moved * (moved < _LONGEST_STEP), odometry
            self.has_wheels |= paired.odom_from_base is not None
            if len(self.frames) < _MOST_LIDARS:
                self.frames.add(paired.frames[1])
            if isinstance(paired.reading, Scan):
                lidar = self._lidar(step, paired.reading)
                if lidar:
                    self._look(step, paired.reading, odometry, lidar)
        self.timeline.add(self.seconds, self.metres - before, estimate, paired.recorded_pose)
        self.gaps.add(self.seconds, paired, blind=bool(lidar and lidar.blind))

    def _lidar(self, step: Step, scan: Scan) -> Lidar | None:
        if scan.sensor not in self.lidars and len(self.lidars) < _MOST_LIDARS:
            base, sensor = map(printable, step.paired.frames)
            checkup = Checkup(self._settings, Drive(_KEPT, latest=False), scan.mount)
            self.lidars[scan.sensor] = Lidar(checkup, Link(base, sensor, *step.paired.mount[2:5]))
        return self.lidars.get(scan.sensor)

    def _look(self, step: Step, scan: Scan, odometry: Pose, lidar: Lidar) -> None:
        paired, estimate = step.paired, step.estimate
        lidar.scans += 1
        if self._measure and paired.odom_from_base:
            lidar.checkup.add(paired.stamp, paired.odom_from_base, scan)
        corrected = estimate.update_ms is not None
        if not corrected and 0 <= paired.stamp - lidar.looked < _LOOK:
            return
        rays, trusted = clean(scan, self._settings), estimate.status is Status.TRACKING
        lidar.looked, lidar.blind = paired.stamp, not (np.abs(rays.ends - rays.origin) > _COVERED).any()
        lidar.self_hits.add(odometry, rays)
        self.map_scale.add(odometry, scan, estimate.pose)
        if self.survey and estimate.pose and trusted and corrected and estimate.fit >= ANCHORED:
            self.survey.add(self.seconds, estimate.pose, rays, self._settings.deskew)
        if self.comparison and paired.recorded_pose:
            self.comparison.add(odometry, estimate.pose, trusted, paired.recorded_pose, rays.ends)
