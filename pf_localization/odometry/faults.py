"""What the user should be told of the lidar and the wheels. Nothing here bears on the estimate."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.geometry import IDENTITY, Pose
from pf_localization.sensors.laser.sensor import ScanObservation

_PATIENCE = 3.0  # seconds for which a lidar may see nothing
_COVERED = 0.35  # metres; a lidar that sees no further, and does not see the map, sees its cover
_SEES_THE_MAP = 0.5  # the share of a scan that fits
_SLIP_SECONDS = 0.5  # for which the wheels may be wrong unremarked; odometry often stalls for less
_QUIET = 30.0  # seconds between two notices about the wheels
_MOST_SENSORS = 16


class _Fault(NamedTuple):
    since: float  # seconds
    line: str


class Faults:
    def __init__(self) -> None:
        self._now = 0.0
        self._lidars: dict[str, _Fault] = {}
        self._wheels_turned = False
        self._wheels_right_at = 0.0
        self._told_at = -math.inf

    @property
    def trouble(self) -> str:
        if not self._lidars:
            return ""
        return "; ".join(fault.line for fault in self._lidars.values() if self._now - fault.since > _PATIENCE)

    def note_scan(self, sensor: str, scan: ScanObservation | None, stale: bool, fit: float) -> None:
        if scan is None:
            how = "has no valid range: it has failed, or nothing is within its reach"
        elif stale:
            how = "sends the same scan again and again while the robot moves"
        elif scan.rays.farthest <= _COVERED and fit < _SEES_THE_MAP:
            how = f"sees nothing beyond {_COVERED} m: it is covered"
        else:
            self._lidars.pop(sensor, None)
            return
        name = f"the lidar '{sensor}'" if sensor else "the lidar"
        if sensor in self._lidars:
            self._lidars[sensor] = _Fault(self._lidars[sensor].since, f"{name} {how}")
        elif len(self._lidars) < _MOST_SENSORS:
            self._lidars[sensor] = _Fault(self._now, f"{name} {how}")

    def note_wheels(self, step: Pose | None, slipping: bool, seconds: float) -> tuple[str, ...]:
        """Call it for each reading. Returns what is to be told once."""
        self._now += seconds
        self._wheels_turned |= step != IDENTITY
        if not (step and slipping):
            self._wheels_right_at = self._now
        if self._now - self._wheels_right_at <= _SLIP_SECONDS or self._now - self._told_at < _QUIET:
            return ()
        if not self._wheels_turned:
            self._told_at = math.inf
            return ("the odometry does not move while the scans do, so the lidar alone gives the motion",)
        self._told_at = self._now
        return ("the odometry and the scans disagree, as when wheels slip or the robot is pushed; following the scans",)
