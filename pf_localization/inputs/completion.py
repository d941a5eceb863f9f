"""Finishes a reading whose mount and odometry have come: a scan's sweep and reflectors, and a cloud's scan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pf_localization.geometry import IDENTITY, Pose, as_array
from pf_localization.inputs import rigid
from pf_localization.inputs.clouds import Cloud
from pf_localization.inputs.odometry import Odometry, Source
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.reflectors import reflectors_in
from pf_localization.inputs.velocity import RecentMotion, step_of, velocity_of
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_LONGEST_SWEEP = 1.0  # seconds
_EMPTY_BANDS = 10  # clouds in a row


class Completion:
    def __init__(self, odometry: Odometry, notify: Callable[[str], None]) -> None:
        self.kinds: set[str] = set()  # those of "scan", "intensities" and "cloud" that have come
        self._odometry, self._notify = odometry, notify
        self._recent = RecentMotion()
        self._empty_bands: dict[str, int] = {}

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
        from pf_localization.inputs.flattening import flatten  # numba is slow to import

        self.kinds.add("cloud")
        frame, timing, stamp, velocity = paired.frames[1], cloud.timing, cloud.stamp or 0.0, IDENTITY
        registered = source is not None and frame == source.frames.odom  # its points have been placed already
        if timing and settings.deskew and not registered and timing.last - timing.first <= longest:
            duration = timing.last - timing.first
            velocity = velocity_of(self._sweep(source, stamp + timing.first, duration), duration)
        viewpoint = IDENTITY if registered else rigid.to_pose(paired.base_from_sensor)
        scan = flatten(cloud, paired.base_from_sensor, viewpoint, velocity, settings)
        empty = self._empty_bands.pop(frame, 0) + 1
        if len(cloud.x) and np.isnan(scan.ranges).all() and len(self._empty_bands) < 100:
            self._empty_bands[frame] = empty
            if empty == _EMPTY_BANDS:
                self._notify(
                    f"the clouds of '{frame}' have no point from {settings.cloud_min_height:g} to "
                    f"{settings.cloud_max_height:g} m above '{paired.frames[0]}'; check the sensor's mount, "
                    "cloud_min_height and cloud_max_height"
                )
        return scan
