"""Finds the spells in which only one of the wheels and the lidar says that the robot moves."""

from __future__ import annotations

import math

from pf_localization.doctor.finding import Finding, clock
from pf_localization.geometry import Array, Pose

_FIRM = 0.03  # metres; the deviation of a match that may overrule the wheels
_STILL = 0.25  # of the other's speed
_SPELL = 1.0  # seconds over which the two are compared
_LEAST_SPEED, _LEAST_MISS = 0.1, 0.75  # m/s and metres
_MOST_MISS = 0.6  # metres that a first spell counts for, since one bad match can fill it


class Slips:
    def __init__(self) -> None:
        self.count, self.metres = 0, 0.0
        self._first = self._began = 0.0  # stamps
        self._wheels, self._lidar, self._seconds, self._missed = 0j, 0j, 0.0, 0.0

    def add(self, stamp: float, seconds: float, wheels: Pose, lidar: Pose, information: Array) -> None:
        (a, b), (_, c) = information[:2, :2].tolist()
        if (a + c) / 2 - math.hypot((a - c) / 2, b) < _FIRM**-2:
            return
        self._wheels, self._lidar = self._wheels + complex(*wheels[:2]), self._lidar + complex(*lidar[:2])
        self._seconds += seconds
        if self._seconds < _SPELL:
            return
        less, more = sorted((abs(self._wheels), abs(self._lidar)))
        if more > _LEAST_SPEED * self._seconds and less < _STILL * more and abs(wheels[2]) < 0.3 * seconds:
            self._miss(stamp - self._seconds, more - less)
        else:
            self._missed = 0.0
        self._wheels, self._lidar, self._seconds = 0j, 0j, 0.0

    def findings(self, start: float) -> list[Finding]:
        """`start` is the stamp at which the run began."""
        if not self.count:
            return []
        often = f"{self.count:,} times, first" if self.count > 1 else "once,"
        message = f"The wheels and the lidar disagree outright for {self.metres:.1f} m: {often} at "
        fix = "Unless the robot was pushed, stuck or in a dense crowd there, check the encoders and the tyres."
        return [Finding("slipping", 1.5, f"{message}{clock(max(self._first - start, 0))}.", fix)]

    def _miss(self, stamp: float, metres: float) -> None:
        self._began = self._began if self._missed else stamp
        before, self._missed = self._missed, self._missed + (metres if self._missed else min(metres, _MOST_MISS))
        if before >= _LEAST_MISS:
            self.metres += metres
        elif self._missed >= _LEAST_MISS:
            self._first = self._first if self.count else self._began
            self.count, self.metres = self.count + 1, self.metres + self._missed
