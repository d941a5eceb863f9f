"""What the user should be told of the lidar and the wheels."""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose
from pf_localization.memory.dead_reckoning import DeadReckoning
from pf_localization.sensors.laser.sensor import ScanObservation

_PATIENCE = 3.0  # seconds for which a lidar may see nothing
_COVERED = 0.35  # metres; a lidar that sees no further sees its cover
_QUIET = 30.0  # seconds between two notices about the wheels
_MOST_SENSORS = 16


class Faults:
    def __init__(self) -> None:
        self._now = self._last_clear = self._last_cover = 0.0
        self._blind: dict[str, tuple[float, str]] = {}  # since when, and how
        self._told, self._wheels_turned = -math.inf, False

    @property
    def trouble(self) -> str:
        if not self._blind:
            return ""
        return "; ".join(how for since, how in self._blind.values() if self._now - since > _PATIENCE)

    @property
    def covered(self) -> bool:
        """Whether the robot could be carried off without any lidar seeing it."""
        return self._now - self._last_clear > _PATIENCE and self._last_cover > self._last_clear

    def note_scan(self, sensor: str, scan: ScanObservation | None) -> None:
        if scan and scan.rays.farthest > _COVERED:
            self._blind.pop(sensor, None)
            self._last_clear = self._now
        elif sensor in self._blind or len(self._blind) < _MOST_SENSORS:
            self._last_cover = self._now if scan else -math.inf
            name = f"the lidar '{sensor}'" if sensor else "the lidar"
            how = "has no valid range: it has failed, or nothing is within its reach"
            how = how if scan is None else f"sees nothing beyond {_COVERED} m: it is covered"
            self._blind[sensor] = self._blind.get(sensor, (self._now,))[0], f"{name} {how}"

    def notices(self, reckoning: DeadReckoning, wheels: Pose | None, seconds: float) -> tuple[str, ...]:
        """Call it for each reading."""
        self._now += seconds
        self._wheels_turned |= wheels != IDENTITY
        if not (wheels and reckoning.slipping) or self._now - self._told < _QUIET:
            return ()
        if not self._wheels_turned:
            self._told = math.inf
            return ("the odometry does not move while the scans do, so the lidar alone gives the motion",)
        self._told = self._now
        return ("the odometry and the scans disagree, as when wheels slip or the robot is pushed; following the scans",)
