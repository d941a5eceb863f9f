"""One run of the localizer, from configure to cleanup: readings come in, and estimates go out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import compose, inverse
from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.ros.common.log import Log
from pf_localization.ros.localizer.background import BackgroundLocalizer, Start
from pf_localization.ros.localizer.diagnostics import Diagnostics, Report
from pf_localization.ros.localizer.input_topics import InputTopics
from pf_localization.ros.localizer.lifecycle import NAV2_NAME
from pf_localization.ros.localizer.output_topics import OutputTopics
from pf_localization.ros.localizer.saved_pose import PoseSaver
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
        self._log, self._outputs, self._diagnostics = log, outputs, diagnostics
        self._saver = PoseSaver(log, node.get_namespace())
        self._inputs = InputTopics(node, log, settings, self._take_grid, self._take_readings)
        maps = self._inputs.maps
        if maps.landmarks and not settings.landmark_map_file:
            settings = replace(settings, map_file="", landmark_map_file=settings.map_file)
        self.settings = settings
        self.background = BackgroundLocalizer(settings, log, call_soon)
        # Nav2's simple commander stops sending its initial pose at the first amcl_pose, and then needs the transform.
        self._shows_guesses = node.get_name() != NAV2_NAME
        self._has_grid = False
        self._last: tuple[Paired, Estimate] | None = None
        self._report = Report()
        if maps.grid or maps.landmarks:
            self.background.use_maps(maps.grid, maps.landmarks)

    def set_active(self, active: bool) -> None:
        if self.active and not active and self._last:
            self._save(*self._last, last=True)
        if active != self.active:
            self.active = active
            self._set_status(Status.SEARCHING)  # the status is latched, and nothing vouches for the pose now

    def start_from(self, start: Start, stamp: float | None = None) -> None:
        """With a stamp, the pose held then, and the odometry since is added to it."""
        if stamp is not None:
            self._inputs.readings.poll()
            start.odom_from_base = self._inputs.readings.pairing.odometry.path_at(stamp or math.inf)
        self.background.start_from(start)
        self._last = None
        if self.active and start.map_from_base is None:
            self._set_status(Status.SEARCHING)

    def resumption(self) -> Start | None:
        """Where a later pipeline can go on from."""
        if self._last is None:
            return self.background.start and replace(self.background.start, odom_from_base=None)
        paired, estimate = self._last
        if estimate.status is not Status.TRACKING:
            return None
        return Start(estimate.pose, estimate.covariance, compose(inverse(paired.shift), paired.odom_from_base))

    def configure(self, settings: Settings) -> None:
        """Takes those settings that can change while it runs."""
        live = {row.attribute: getattr(settings, row.attribute) for row in PARAMETERS.values() if row.live}
        self.settings = replace(self.settings, **live)
        self.background.configure(self.settings)

    def tick(self) -> None:
        """Call it once a second."""
        self._inputs.readings.poll()
        if not self.active:
            return
        missing = self._inputs.missing()
        for subject, line in missing.items():
            self._log.throttled(subject, line)
        if self.background.preparing and not self.background.localizer:
            if _PREPARING not in self._report.trouble:
                self._log.info(_PREPARING)
            missing["preparing"] = _PREPARING
        self._report.trouble = "; ".join(missing.values())
        self._diagnose()
        if self._last and self._outputs.has_new_viewer():
            self._publish_particles(self._last[0])

    def close(self) -> None:
        self._inputs.close()
        self.background.close()

    def _take_grid(self, grid: GridMap) -> None:
        if not (self._has_grid and self.settings.first_map_only):
            self._has_grid = True
            self.background.use_maps(grid, self._inputs.maps.landmarks)

    def _take_readings(self, readings: list[Paired]) -> None:
        """Only each sensor's newest reading is used, so readings that come too fast build no backlog."""
        newest = {paired.reading.sensor: paired for paired in readings if paired.reading}.values()
        for paired in readings if self.active else ():
            with self._log.surviving("dropped a reading"):
                estimate = self.background.update(paired) if paired in newest else None
                if estimate:
                    self._publish(paired, estimate)
                elif self._last:
                    self._broadcast(paired, *self._last)

    def _publish(self, paired: Paired, estimate: Estimate) -> None:
        self._last = paired, estimate
        self._broadcast(paired, paired, estimate)
        if estimate.update_ms is not None:
            self._report.update = estimate
            if estimate.pose and estimate.covariance is not None and (estimate.map_from_odom or self._shows_guesses):
                stamp = paired.message.header.stamp
                self._outputs.publish_pose(self.settings.global_frame_id, stamp, estimate.pose, estimate.covariance)
            self._publish_particles(paired)
        self._set_status(estimate.status, estimate)
        self._save(paired, estimate)

    def _broadcast(self, now: Paired, paired: Paired, estimate: Estimate) -> None:
        settings = self.settings
        if settings.tf_broadcast and estimate.map_from_odom:
            frames = settings.global_frame_id, self._inputs.readings.pairing.frames.odom
            map_from_odom = compose(estimate.map_from_odom, paired.shift)
            stamp = now.message.header.stamp
            self._outputs.publish_transform(*frames, stamp, settings.transform_tolerance, map_from_odom)

    def _publish_particles(self, paired: Paired) -> None:
        if localizer := self.background.localizer:
            stamp = paired.message.header.stamp
            self._outputs.publish_particles(self.settings.global_frame_id, stamp, localizer.particles)

    def _save(self, paired: Paired, estimate: Estimate, last: bool = False) -> None:
        if estimate.status is Status.TRACKING and estimate.pose:
            self._saver.offer(self.settings, paired.stamp, estimate.pose, last)

    def _set_status(self, status: Status, estimate: Estimate | None = None) -> None:
        if status is self._outputs.status:
            return
        pose = estimate.pose if estimate and status is not Status.SEARCHING else None
        place = f" at x {pose[0]:.2f}, y {pose[1]:.2f}, yaw {pose[2]:.2f}" if pose else ""
        (self._log.warning if status is Status.LOST else self._log.info)(f"status: {status}{place}")
        self._outputs.publish_status(status)  # after the log, so that whoever hears of it finds the line
        self._report.status = status
        self._diagnose()

    def _diagnose(self) -> None:
        self._report.heard = self._inputs.heard()
        self._diagnostics.publish(self._report)
