"""Decides how much work a reading deserves."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.geometry import Pose, wrap
from pf_localization.readings import Reading
from pf_localization.settings import Settings

_NEW_VIEW = 0.5  # metres or radians, after which a reading is fresh evidence
_STILL_VIEW = 1.0  # seconds, after which a robot that stands has had another look
_CHECK_PERIOD, _EAGER_PERIOD = 0.5, 0.2  # seconds between checks of a pose that is settled, and of one that is not
_USUAL_PERIOD = 0.1  # seconds between readings that have no stamps
_MOST_SENSORS = 16


class Look(NamedTuple):
    """What a reading that passes the gate is worth."""

    weigh: bool  # if not, it only checks the pose: the same view again must not collapse the cloud
    novelty: float  # from 0 for the last view again to 1 for a fresh one
    weight: float  # the same, but time counts too


class _Last(NamedTuple):
    weighed_at: Pose
    looked_at: Pose
    time: float


class Gate:
    """Keeps each sensor's last look apart, so that every lidar gets its turn."""

    def __init__(self) -> None:
        self._last: dict[tuple[type, str], _Last] = {}
        self._now = 0.0
        self._forced = False
        self.elapsed = _USUAL_PERIOD  # seconds between the last two readings

    def force(self) -> None:
        self._forced = True

    def look(self, odometry: Pose, reading: Reading, settings: Settings, eager: bool) -> Look | None:
        now = self._now + _USUAL_PERIOD if reading.stamp is None else reading.stamp
        self._now, self.elapsed = now, abs(now - self._now)
        last = self._last.get((type(reading), reading.sensor))
        if last is None:
            return Look(True, 1.0, 1.0)
        travel, turn = _apart(last.weighed_at, odometry)
        weigh = self._forced or travel > settings.update_min_d or turn > settings.update_min_a
        waited = abs(now - last.time)
        if not weigh and waited < (_EAGER_PERIOD if eager else _CHECK_PERIOD) - 1e-3:
            return None
        novelty = min(sum(_apart(last.looked_at, odometry)) / _NEW_VIEW, 1.0)
        return Look(weigh, novelty, min(max(novelty, waited / _STILL_VIEW), 1.0))

    def used(self, odometry: Pose, reading: Reading, look: Look) -> None:
        key = (type(reading), reading.sensor)
        last = self._last.pop(key, None)
        self._last[key] = _Last(odometry if look.weigh or last is None else last.weighed_at, odometry, self._now)
        self._forced = False
        if len(self._last) > _MOST_SENSORS:
            del self._last[next(iter(self._last))]

    def forget(self) -> None:
        """Every sensor's next reading is a fresh view."""
        self._last.clear()


def _apart(a: Pose, b: Pose) -> tuple[float, float]:
    return math.hypot(b[0] - a[0], b[1] - a[1]), abs(wrap(b[2] - a[2]))
