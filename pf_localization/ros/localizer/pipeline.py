"""One run of the localizer, from configure to cleanup: readings come in, and estimates go out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose, compose, inverse
from pf_localization.inputs.messages import Message
from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.poses import stamp_of_reading
from pf_localization.ros.localizer.background import BackgroundLocalizer
from pf_localization.ros.localizer.diagnostics import Diagnostics
from pf_localization.ros.localizer.input_topics import InputTopics
from pf_localization.ros.localizer.lidar_odometry import LidarOdometry
from pf_localization.ros.localizer.lifecycle import NAV2_NAME
from pf_localization.ros.localizer.output_topics import OutputTopics
from pf_localization.ros.localizer.reporter import Reporter
from pf_localization.ros.localizer.saved_pose import PoseSaver
from pf_localization.ros.localizer.start import Start
from pf_localization.settings import PARAMETERS, Settings

_PREPARING = "preparing the map, and on a first start compiling the filter (`pf_localization warm` does that ahead)"


class Pipeline:
    """InputError if a map file or a topic name cannot be used. It takes maps at once, and readings while `active`."""

    def __init__(
        self,
        node: Any,
        log: Log,
        settings: Settings,
        outputs: OutputTopics,
        diagnostics: Diagnostics,
        call_soon: Callable[[Callable[[], None]], None],
    ) -> None:
        self.active = False
        self._log, self._outputs = log, outputs
        self._saver = PoseSaver(log, node.get_namespace())
        self._inputs = InputTopics(node, log, settings, self._take_grid, self._take_readings)
        self._reporter = Reporter(log, outputs, diagnostics, self._inputs.heard)
        maps, self.readings = self._inputs.maps, self._inputs.readings
        by_lidar = settings.odom_source == "lidar"
        self._lidar_odometry = LidarOdometry(node, log, self.readings, outputs.broadcaster) if by_lidar else None
        self.readings.divert_clouds = self._take_early_cloud
        if maps.landmarks and not settings.landmark_map_file:
            settings = replace(settings, map_file="", landmark_map_file=settings.map_file)
        self.settings = settings
        self.background = BackgroundLocalizer(settings, log, call_soon)
        # Nav2's simple commander stops sending its initial pose at the first amcl_pose, and then needs the transform.
        self._shows_guesses = node.get_name() != NAV2_NAME
        self._has_grid = False
        self._last: tuple[Paired, Estimate] | None = None
        if maps.grid or maps.landmarks:
            self.background.use_maps(maps.grid, maps.landmarks)

    def set_active(self, active: bool) -> None:
        if self.active and not active and self._last:
            self._save(*self._last, last=True)
        if active != self.active:
            self.active = active
            # The status is latched, and nothing vouches for the pose now.
            self._reporter.set_status(Status.SEARCHING, "the node has started" if active else "the node is inactive")

    def start_from(self, start: Start, stamp: float = 0.0) -> None:
        """The pose held at the stamp, or with none now. The odometry since is added to it."""
        self.readings.poll()
        if start.odom_from_base is None or self._lidar_odometry:
            start.odom_from_base = self.readings.pairing.odometry_at(stamp or math.inf)
        self.background.start_from(start)
        self._last = None
        if self.active and start.map_from_base is None:
            self._reporter.set_status(Status.SEARCHING, "a search of the whole map was asked for")

    def resumption(self) -> Start | None:
        """Where a later pipeline can go on from."""
        if self._last is None:
            return self.background.start and replace(self.background.start, odom_from_base=None)
        paired, estimate = self._last
        if estimate.status is not Status.TRACKING:
            return None
        odom_from_base = paired.odom_from_base and compose(inverse(paired.shift), paired.odom_from_base)
        return Start(estimate.pose, estimate.covariance, odom_from_base)

    def configure(self, settings: Settings) -> None:
        """Takes those settings that can change while it runs."""
        live = {row.attribute: getattr(settings, row.attribute) for row in PARAMETERS.values() if row.live}
        self.settings = self.readings.pairing.settings = replace(self.settings, **live)
        self.background.configure(self.settings)

    def tick(self) -> None:
        """Call it once a second."""
        self.readings.poll()
        self._tie_start_to_odometry()
        if not self.active:
            return
        troubles = self._inputs.troubles()
        if self.background.refusal:
            troubles["bad map"] = self.background.refusal
        if self._lidar_odometry and (line := self._lidar_odometry.trouble()):
            troubles["lidar odometry"] = line
        self._reporter.tick(troubles, _PREPARING if self._is_starting else "")
        if self._last and self._outputs.has_new_viewer():
            self._publish_particles(self._last[0])

    def close(self) -> None:
        self._inputs.close()
        if self._lidar_odometry:
            self._lidar_odometry.close()
        self.background.close()

    @property
    def _is_starting(self) -> bool:
        return self.background.preparing and not self.background.localizer

    def _take_grid(self, grid: GridMap) -> None:
        if not (self._has_grid and self.settings.first_map_only) or self.background.refusal:
            self._has_grid = True
            self.background.use_maps(grid, self._inputs.maps.landmarks)

    def _take_readings(self, readings: list[Paired]) -> None:
        """Only each sensor's newest reading is used, so readings that come too fast build no backlog.

        With no odometry, nothing would bridge the gap, so all are used; their queue is short.
        """
        newest = {paired.reading.sensor: paired for paired in readings if paired.reading}.values()
        self._tie_start_to_odometry()
        for paired in readings if self.active else ():
            if paired.fix:
                self._take_fix(paired)
                continue
            with self._log.surviving("dropped a reading"):
                estimate = self.background.update(paired) if self._lidar_odometry or paired in newest else None
                if self._lidar_odometry:
                    self._lidar_odometry.take(paired, estimate.odom_from_base if estimate else None)
                if estimate:
                    self._publish(paired, estimate)
                elif self._last:
                    self._broadcast(paired.message, self._last[1].map_from_odom, self._last[0].shift)
                else:
                    self._broadcast_start(paired.message)

    def _take_fix(self, paired: Paired) -> None:
        """What a late fix has done goes out with the next reading. While none come, fixes stand in for them."""
        with self._log.surviving("dropped a fix"):
            if not (estimate := self.background.update(paired)):
                return
            is_newest = self._last is None or paired.stamp > self._last[0].stamp
            if is_newest and paired.odom_from_base and estimate.odom_from_base == paired.odom_from_base:
                self._publish(paired, estimate)
            elif estimate.relocated is not None:
                self._reporter.take(estimate)

    def _take_early_cloud(self, message: Message) -> None:
        if self.background.localizer:
            self.readings.divert_clouds = None
        elif self.active:
            self._tie_start_to_odometry()
            self._broadcast_start(message)

    def _tie_start_to_odometry(self) -> None:
        """A pose that came before any odometry holds at the first odometry, not at the first reading."""
        start = self.background.start
        if start and start.map_from_base and start.odom_from_base is None:
            start.odom_from_base = self.readings.pairing.odometry_at(-math.inf)
            if start.odom_from_base:
                self.background.start_from(start)

    def _publish(self, paired: Paired, estimate: Estimate) -> None:
        if paired.tf_odometry and estimate.odom_from_base:  # others chain our correction with that odometry
            paired.shift = compose(estimate.odom_from_base, inverse(paired.tf_odometry))
        self._last = paired, estimate
        self._broadcast(paired.message, estimate.map_from_odom, paired.shift)
        if estimate.update_ms is not None:
            if estimate.pose and estimate.covariance is not None and (estimate.map_from_odom or self._shows_guesses):
                frame, stamp = self.settings.global_frame_id, stamp_of_reading(paired)
                self._outputs.publish_pose(frame, stamp, estimate.pose, estimate.covariance)
            self._publish_particles(paired)
        self._reporter.take(estimate)
        self._save(paired, estimate)
        if checks := self.background.checks:
            with self._log.surviving("the robot's set-up was not checked"):
                new = checks.add(paired.odom_from_base, paired.reading, estimate)
                self._reporter.set_faults(checks.warnings, new)

    def _broadcast_start(self, message: Message) -> None:
        """While the kernels compile, odometry alone carries a given pose. The status stays `searching`."""
        if self._is_starting and (start := self.background.start):
            self._broadcast(message, start.map_from_odom, self.readings.pairing.odometry.path_from_odom)

    def _broadcast(self, message: Message, map_from_path: Pose | None, path_from_odom: Pose) -> None:
        settings = self.settings
        if settings.tf_broadcast and map_from_path:
            frames = settings.global_frame_id, self.readings.pairing.frames.odom
            map_from_odom = compose(map_from_path, path_from_odom)
            self._outputs.publish_transform(*frames, message.header.stamp, settings.transform_tolerance, map_from_odom)

    def _publish_particles(self, paired: Paired) -> None:
        if localizer := self.background.localizer:
            stamp = paired.message.header.stamp
            self._outputs.publish_particles(self.settings.global_frame_id, stamp, localizer.particles)

    def _save(self, paired: Paired, estimate: Estimate, last: bool = False) -> None:
        if estimate.status is Status.TRACKING and estimate.pose:
            self._saver.offer(self.settings, paired.stamp, estimate.pose, last)
