"""Decides how much work a reading deserves."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.geometry import Pose, wrap
from pf_localization.readings import Fix, Reading
from pf_localization.settings import Settings

_CHECK_PERIOD, _EAGER_PERIOD = 0.5, 0.2  # seconds between checks of a pose that is trusted, and of one that is not
_USUAL_PERIOD = 0.1  # seconds between readings that have no stamps
_MOST_SENSORS = 16


class _Last(NamedTuple):
    weighed_at: Pose
    checked: float  # seconds


class Gate:
    """Keeps each sensor's last update apart, so that every lidar gets its turn."""

    def __init__(self, stamp: float | None = None) -> None:
        self._last: dict[tuple[type, str], _Last] = {}
        self._stamp, self._now, self._taken = stamp, 0.0, 0.0  # `_now` never runs backwards, as stamps may
        self._forced = False

    def restarted(self) -> Gate:
        return Gate(self._stamp)

    def force(self) -> None:
        self._forced = True

    def tick(self, reading: Reading | Fix) -> float:
        """Returns the seconds since the last reading."""
        seconds = _USUAL_PERIOD
        if reading.stamp is not None:
            seconds = seconds if self._stamp is None else reading.stamp - self._stamp
            if -1.0 < seconds < 0:  # sensors are not quite in order
                return 0.0
            self._stamp, seconds = reading.stamp, min(seconds, 1e6) if seconds >= 0 else _USUAL_PERIOD
        self._now += seconds
        return seconds

    def take_seconds(self) -> float:
        """Since the last call."""
        seconds, self._taken = self._now - self._taken, self._now
        return seconds

    def moved_enough(self, odometry: Pose, reading: Reading, settings: Settings) -> bool:
        """Whether a reading may weigh the particles: the same view again must not collapse the cloud."""
        last = self._last.get((type(reading), reading.sensor))
        if last is None or self._forced:
            return True
        x, y, yaw = last.weighed_at
        travel, turn = math.hypot(odometry[0] - x, odometry[1] - y), abs(wrap(odometry[2] - yaw))
        return bool(travel > settings.update_min_d or turn > settings.update_min_a)

    def check_is_due(self, reading: Reading, eager: bool) -> bool:
        waited = self._now - self._last[type(reading), reading.sensor].checked
        return waited > (_EAGER_PERIOD if eager else _CHECK_PERIOD) - 1e-3

    def used(self, odometry: Pose, reading: Reading, weighed: bool) -> None:
        key = (type(reading), reading.sensor)
        last = self._last.pop(key, None)
        self._last[key] = _Last(odometry if weighed or last is None else last.weighed_at, self._now)
        self._forced = False
        if len(self._last) > _MOST_SENSORS:
            del self._last[next(iter(self._last))]

    def forget(self) -> None:
        """Every sensor's next reading weighs."""
        self._last.clear()
