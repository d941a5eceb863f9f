"""Whether a scan follows on from the last ones, or the robot has been carried off.

A fitted logistic regression says how odd a scan is, from how it and the local map overlap. One odd scan proves nothing,
since it may be garbled or the robot may have hit a bump. So only several in a row make a *break*. They are all held
against the local map as it was before the first. A jump in the match that no later scan takes back counts as odd too.

A break may still be a lorry that pulls away, or the floor in a tilted lidar. A second regression asks the map as well:
after a kidnapping, the scans no longer fit where dead reckoning has the robot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.geometry import Pose

ODD = math.log(1 / 100)  # log-odds of a kidnapping from which a scan is odd
_FEWEST_SCANS = 2
_PATIENCE = 1.0  # seconds of odd scans that make a break; a lost packet or a jolt is over sooner
_BLIND_WAY = 0.3  # or metres: a wrong pose does its harm as the robot drives
_LASTING = 6.0  # the surprise of a jump that makes a break even if the scans cease to be odd: 400 to 1
_CERTAIN = 6.0  # log-odds, beyond which a break is no odder
_CALM = -12.0  # log-odds, below which a scan is no calmer
_MEMORY = 1.5  # seconds
_UNSURPRISING = 3.0  # the surprise at which a match is no longer where odometry expects it
_SPECK = 0.2  # metres of surface that change by chance


class Overlap(NamedTuple):
    """Metres of surface."""

    agreed: float  # that the scan and the local map share
    vanished: float  # that the local map has and the scan sees through
    appeared: float  # that the scan has where the last one saw free space
    solid: float  # that the scan has, less what may be people

    @property
    def changed(self) -> float:
        return self.vanished + self.appeared

    @property
    def contradiction(self) -> float:
        """The share of what both can see on which they differ. Too little to see is none."""
        return self.changed / (self.changed + 2 * self.agreed + 1.0)


class Break(NamedTuple):
    during: float  # the mean oddness of its scans
    before: float  # and of the scans of the last seconds. A fast robot in a changing scene is odd all the time
    jump: float  # the surprise that lasted


def scan_features(overlap: Overlap, surprise: float, step: Pose) -> tuple[float, ...]:
    """For `fitted.ODD_SCAN`. `surprise` is minus the log-likelihood of the step, by odometry."""
    unfamiliar = max(1 - (overlap.agreed + 0.5) / (overlap.solid + 0.5), 0.0)
    moved = math.hypot(step[0], step[1]) + abs(step[2])
    return (
        1.0,
        math.log1p(overlap.agreed),
        math.log1p(overlap.changed / _SPECK),
        unfamiliar,
        surprise,
        math.log1p(overlap.agreed) * math.exp(-surprise / _UNSURPRISING),
        math.log1p(moved),
    )


def kidnapping_features(broke: Break, fit_before: float, fit_now: float) -> tuple[float, ...]:
    """For `fitted.KIDNAPPING`. The fits are the shares of a scan that the map explains, before and after the break.

    A jump after which the map still fits is no failed match. The robot has landed in a look-alike.
    """
    jump = math.log1p(broke.jump)
    return 1.0, min(broke.during, _CERTAIN), broke.before, jump, fit_before, fit_now, jump * fit_now


class Continuity:
    def __init__(self) -> None:
        self._odd: list[float] = []  # the oddness of each odd scan in a row
        self._usual = ODD
        self._seconds = 0.0  # that they have taken
        self._metres = 0.0

    @property
    def undecided(self) -> bool:
        return bool(self._odd)

    def add(self, oddness: float, surprise: float, seconds: float, metres: float) -> Break | None:
        """Takes one scan's log-odds of a kidnapping. Returns a break when one is complete."""
        jump_lasts = len(self._odd) >= _FEWEST_SCANS and surprise > _LASTING
        if oddness < ODD and not jump_lasts:
            self._learn(oddness, seconds)
            self._odd.clear()
            return None
        self._seconds = self._seconds + seconds if self._odd else seconds
        self._metres = self._metres + metres if self._odd else metres
        self._odd.append(oddness)
        if len(self._odd) < _FEWEST_SCANS or (self._seconds < _PATIENCE and self._metres < _BLIND_WAY):
            return None
        broke = Break(sum(self._odd) / len(self._odd), self._usual, surprise)
        self._odd.clear()
        self._learn(ODD, self._seconds)
        return broke

    def _learn(self, oddness: float, seconds: float) -> None:
        self._usual += min(seconds / _MEMORY, 0.5) * (max(oddness, _CALM) - self._usual)
