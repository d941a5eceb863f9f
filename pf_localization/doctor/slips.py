"""Finds the spells in which only one of the wheels and the lidar says that the robot moves."""

from __future__ import annotations

import math

from pf_localization.doctor.finding import Finding, when
from pf_localization.geometry import Array, Pose

_FIRM = 0.03  # metres; the deviation of a match that may overrule the wheels
_STILL = 0.25  # of the other's speed
_WINDOW = 1.0  # seconds over which the two are compared
_LEAST_SPEED = 0.1  # m/s
_MOST_TURN_RATE = 0.3  # rad/s; in a turn, a wrong mount moves only the lidar
_LEAST_MISS = 0.75  # metres in a spell
_MOST_FIRST_MISS = 0.6  # metres that a spell's first window counts for, since one bad match can fill it
_WEIGHT = 1.5


class Slips:
    def __init__(self) -> None:
        self.count = 0
        self.metres = 0.0
        self._first_began = 0.0  # a stamp
        self._began = 0.0  # the stamp of the spell under way
        self._missed = 0.0  # metres in that spell
        self._start_window()

    def add(self, stamp: float, seconds: float, wheels: Pose, lidar: Pose, information: Array) -> None:
        if _weakest(information) < _FIRM**-2:
            return
        self._wheels += complex(wheels[0], wheels[1])
        self._lidar += complex(lidar[0], lidar[1])
        self._seconds += seconds
        if self._seconds < _WINDOW:
            return
        less, more = sorted((abs(self._wheels), abs(self._lidar)))
        straight = abs(wheels[2]) < _MOST_TURN_RATE * seconds
        if straight and more > _LEAST_SPEED * self._seconds and less < _STILL * more:
            self._miss(stamp - self._seconds, more - less)
        else:
            self._missed = 0.0
        self._start_window()

    def findings(self, start: float) -> list[Finding]:
        """`start` is the stamp at which the run began."""
        if not self.count:
            return []
        occasions = when(self.count, max(self._first_began - start, 0))
        message = f"The wheels and the lidar disagree outright for {self.metres:.1f} m: {occasions}."
        fix = "Unless the robot was pushed, carried, stuck or in a dense crowd there, check the encoders and the tyres."
        return [Finding("slipping", _WEIGHT, message, fix)]

    def _start_window(self) -> None:
        self._wheels = 0j
        self._lidar = 0j
        self._seconds = 0.0

    def _miss(self, stamp: float, metres: float) -> None:
        if not self._missed:
            self._began = stamp
            metres = min(metres, _MOST_FIRST_MISS)
        counted = self._missed >= _LEAST_MISS
        self._missed += metres
        if counted:
            self.metres += metres
        elif self._missed >= _LEAST_MISS:
            if not self.count:
                self._first_began = self._began
            self.count += 1
            self.metres += self._missed


def _weakest(information: Array) -> float:
    """The smaller eigenvalue of the position's part."""
    (xx, xy), (_, yy) = information[:2, :2].tolist()
    return (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
