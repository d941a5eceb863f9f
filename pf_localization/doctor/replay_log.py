"""All that the doctor notes during one replay of a recording."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.doctor.comparison import Comparison
from pf_localization.doctor.gaps import Gaps
from pf_localization.doctor.lidar_checks import LidarChecks
from pf_localization.doctor.map_scale import MapScale
from pf_localization.doctor.odometer import Odometer
from pf_localization.doctor.on_walls import share_on_walls
from pf_localization.doctor.renewal import Changes, Survey
from pf_localization.doctor.score import Score
from pf_localization.doctor.spacing import Spacing
from pf_localization.doctor.timeline import Timeline
from pf_localization.estimate import Status
from pf_localization.geometry import Pose
from pf_localization.inputs.paired import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.readings import Scan
from pf_localization.replay import Step
from pf_localization.sensors.laser.rays import Rays, clean, thin
from pf_localization.settings import Settings

ANCHORED = 0.45  # with less fit, a trusted pose may hang on furniture that has moved

_RARELY = 0.3  # the share of the drive with a trusted pose, below which the robot was not localized
_OFTEN = 0.7  # the same, below which a poor fit says so too
_FOREIGN = 0.6  # the share of the walls seen that differ, from which the map is of another place
_MOST_SENSORS = 8
_COVERED = 0.3  # metres; a lidar that sees no further is blind
_SCORED_APART = 0.1  # metres or radians between two scans of one lidar that count in the score
_SCORED_PERIOD = 2.0  # seconds between those of a robot that stands
_SCORED_RAYS = 80  # of each
_OVERTAKING = 1.0  # seconds by which one sensor's stamps may lag another's


class ReplayLog:
    """`settings` are the replay's. The score takes its returns by `scored_by`, so that a mask does not flatter it.

    Without `measure`, the checks of the lidars are left out.
    """

    def __init__(self, grid: GridMap | None, settings: Settings, scored_by: Settings, *, measure: bool) -> None:
        self.grid = grid
        self.settings = settings
        self.timeline = Timeline()
        self.odometer = Odometer()
        self.gaps = Gaps()
        self.map_scale = MapScale()
        self.comparison = Comparison(grid) if grid else None
        self.lidars: dict[str, LidarChecks] = {}
        self.frames: set[str] = set()  # of the sensors
        self.has_wheels = False
        self.seconds = 0.0
        self.first_stamp = math.inf
        self.changes: Changes | None = None  # once it is finished; None without a grid
        self._stamp = math.inf
        self._measure = measure
        self._survey = Survey(grid) if grid else None
        self._scored_by = scored_by
        self._scored: dict[str, Spacing] = {}  # by lidar
        self._scored_at = 0.0  # seconds into the run
        self._scored_scans = 0
        self._on_walls = 0.0  # the sum of those scans' shares

    def add(self, step: Step) -> None:
        paired, estimate, _ = step
        self._tick(paired)
        moved = 0.0
        blind = False
        odometry = estimate.odom_from_base
        if paired.reading is not None and odometry:
            moved = self.odometer.add(estimate)
            self.has_wheels |= paired.odom_from_base is not None
            if len(self.frames) < _MOST_SENSORS:
                self.frames.add(paired.frames[1])
            if isinstance(paired.reading, Scan):
                rays = clean(paired.reading, self.settings)
                blind = not (np.abs(rays.ends - rays.origin) > _COVERED).any()
                self._add_scan(step, odometry, rays)
        self.timeline.add(self.seconds, moved, estimate, paired.recorded_pose)
        self.gaps.add(self.seconds, paired, blind)

    def finish(self) -> None:
        """Lets go of the survey, which is as large as several maps."""
        if self._survey:
            self.changes = self._survey.changes()
        self._survey = None

    @property
    def score(self) -> Score:
        return Score(
            readings=self.gaps.readings,
            tracked=self.timeline.statuses[Status.TRACKING],
            dropped=self.gaps.dropped,
            stops=self.timeline.kinds["lost"],
            on_walls=self._on_walls / self._scored_scans if self._scored_scans else None,
            correction=self.odometer.correction if self.has_wheels else None,
        )

    @property
    def is_rarely_trusted(self) -> bool:
        return self.timeline.trusted < _RARELY

    @property
    def is_foreign(self) -> bool:
        """Whether most walls that were seen from trusted poses differ from the map."""
        return self.changes is not None and self.changes.share > _FOREIGN

    @property
    def is_localized(self) -> bool:
        """A given pose is trusted for a while on any map, so trust alone does not tell."""
        by_chance = self.grid is not None and self.timeline.trusted < _OFTEN and self.timeline.fit < ANCHORED
        return not (self.is_rarely_trusted or self.is_foreign or by_chance)

    def _tick(self, paired: Paired) -> None:
        overtaken = self._stamp - _OVERTAKING < paired.stamp < self._stamp
        if not overtaken and not paired.malformed:
            self.seconds += max(paired.stamp - self._stamp, 0)
            self._stamp = paired.stamp
        self.first_stamp = min(self.first_stamp, self._stamp)

    def _add_scan(self, step: Step, odometry: Pose, rays: Rays) -> None:
        paired, estimate, _ = step
        sensor = rays.scan.sensor
        if sensor not in self._scored:
            if len(self._scored) >= _MOST_SENSORS:
                return
            self._scored[sensor] = Spacing(_SCORED_APART)
            if self._measure:
                self.lidars[sensor] = LidarChecks(paired, rays, self.settings)
        if self._measure:
            self.lidars[sensor].add(self.seconds, paired, odometry, rays)
        is_due = self._scored[sensor].take(odometry) or self.seconds - self._scored_at >= _SCORED_PERIOD
        if self.grid and len(rays.ends) and is_due:
            self._scored_at = self.seconds
            self._scored_scans += 1
            if estimate.pose:
                ends = thin(clean(rays.scan, self._scored_by).ends, _SCORED_RAYS)
                self._on_walls += share_on_walls(self.grid, estimate.pose, ends)

        trusted = estimate.status is Status.TRACKING
        corrected = estimate.update_ms is not None
        self.map_scale.add(odometry, rays.scan, estimate.pose)
        if self._survey and estimate.pose and trusted and corrected and estimate.fit >= ANCHORED:
            self._survey.add(self.seconds, estimate.pose, rays, self.settings.deskew)
        if self.comparison and paired.recorded_pose:
            self.comparison.add(odometry, estimate.pose, trusted, paired.recorded_pose, rays.ends)
