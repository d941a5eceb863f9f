"""Finishes a reading whose mount and odometry have come: a scan's sweep and reflectors, and a cloud's scan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, as_array
from pf_localization.inputs import rigid
from pf_localization.inputs.cloud_scanner import Carriage, CloudScanner
from pf_localization.inputs.clouds import Cloud
from pf_localization.inputs.odometry import Odometry, Source
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.reflectors import reflectors_in
from pf_localization.inputs.velocity import RecentMotion, step_of, velocity_of
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_LONGEST_SWEEP = 1.0  # seconds
_MOST_FRAMES = 100  # of clouds


class Completion:
    def __init__(self, odometry: Odometry, notify: Callable[[str], None]) -> None:
        self.kinds: set[str] = set()  # those of "scan", "intensities" and "cloud" that have come
        self._odometry, self._notify = odometry, notify
        self._recent = RecentMotion()
        self._clouds: dict[str, CloudScanner] = {}  # by frame

    def fill(
        self, paired: Paired, reading: Reading | Cloud, source: Source | None, period: float, settings: Settings
    ) -> None:
        """Sets the reading and the reflectors of `paired`, which has its mount. `period` is the sensor's."""
        longest = min(1.5 * period, _LONGEST_SWEEP)  # some drivers state ten times the true duration
        paired.recent_motion = None if source else self._recent
        if isinstance(reading, Cloud):
            paired.reading = self._flatten(paired, reading, source, longest, settings)
            return
        paired.reading, reading.mount = reading, rigid.to_matrix(paired.base_from_sensor)
        if isinstance(reading, Scan):
            self.kinds.add("scan")
            duration = float(paired.message.time_increment) * (len(reading.ranges) - 1)
            if abs(duration) <= longest:
                reading.sweep = self._sweep(source, reading.stamp or 0.0, duration)
            if settings.reflector_intensity and len(paired.message.intensities) == len(reading.ranges):
                self.kinds.add("intensities")
                intensities = as_array(paired.message.intensities, "the scan's intensities", np.float32)
                paired.reflectors = reflectors_in(reading, intensities, settings)

    def _sweep(self, source: Source | None, start: float, duration: float) -> Pose:
        if source:
            return self._odometry.sweep(source, start, duration)
        return step_of(self._recent.velocity(start, duration), duration) if duration else IDENTITY

    def _flatten(self, paired: Paired, cloud: Cloud, source: Source | None, longest: float, settings: Settings) -> Scan:
        self.kinds.add("cloud")
        frame = paired.frames[1]
        timing = cloud.timing
        stamp = cloud.stamp or 0.0
        registered = source is not None and frame == source.frames.odom  # its points have been placed already
        velocity = IDENTITY
        if timing and settings.deskew and not registered and timing.last - timing.first <= longest:
            duration = timing.last - timing.first
            velocity = velocity_of(self._sweep(source, stamp + timing.first, duration), duration)
        if frame not in self._clouds and len(self._clouds) >= _MOST_FRAMES:
            self._clouds.clear()
        if frame not in self._clouds:
            self._clouds[frame] = CloudScanner(frame, self._notify)
        tilt = self._odometry.tilt(source, stamp) if source else None
        return self._clouds[frame].scan(cloud, Carriage(paired.base_from_sensor, tilt, velocity, registered), settings)
