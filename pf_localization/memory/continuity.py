"""Whether a scan follows on from the last ones, or the robot has been carried off."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from pf_localization.geometry import Pose

# Log-odds that the robot was carried off between two scans:
_JUMP = math.log(1 / 400)  # before they are compared
_MOST_SURPRISE = math.log(1000)  # that a step which odometry cannot explain adds; it may also be a bump
_PER_CHANGED, _PER_AGREED = 2.0, -0.25  # for a metre of surface
_PER_CONTRADICTION = 30.0  # at most, so that a lorry in a wide view is no jump
_WHOLLY_NEW = 12.0  # for the share by which most of the view is contradicted, or is new: a narrow one has few metres
_STRIDE = 0.4  # metres and radians, over which a view does become new
_IN_ARMS = math.log(10)  # where the wheels do not carry the robot
_CLEAN, _SPECK = math.log(1 / 20), 0.25  # where no more than these metres have changed
# Plain odds:
_WORTH_ASKING = 1 / 50  # from which the map is asked too
_CLEARED = 3.0  # for the pose, by the map, that clear the doubts of earlier scans
_MOST_EARLIER = 1 / 3  # that those add up to, so that they alone are never a break

MapEvidence = Callable[[], float | None]  # the log-odds of this scan with no jump; None if no pose is trusted


class Overlap(NamedTuple):
    """Metres of solid surface."""

    agreed: float  # that a scan and the memory share
    changed: float  # that one has and the other sees through
    solid: float  # that the scan has

    @property
    def clean(self) -> bool:
        return self.changed < _SPECK < self.agreed / 4

    @property
    def contradiction(self) -> float:
        """The share of what both can see on which they differ. Too little to see is none."""
        return self.changed / (self.changed + 2 * self.agreed + 1.0)


class Continuity:
    def __init__(self) -> None:
        self._unrest = 0.0  # log-odds of a jump from the scans just before; a robot in someone's arms tilts and sways
        self._earlier = 0.0  # the odds of a jump that went unseen since the map last bore the pose out, as in a crowd

    def chance_of_a_jump(
        self, overlap: Overlap, step: Pose, surprise: float, slipping: bool, seconds: float, on_map: MapEvidence
    ) -> float:
        """`surprise` is minus the log-likelihood of the step, by odometry."""
        (agreed, changed, solid), contradiction, clean = overlap, overlap.contradiction, overlap.clean
        change = min(_PER_CHANGED * changed, _PER_CONTRADICTION * contradiction) + _PER_AGREED * agreed
        change += _WHOLLY_NEW * max(contradiction - 0.3, 0.0)
        odds = _JUMP + min(surprise, _MOST_SURPRISE) + change + _CLEAN * clean + _IN_ARMS * slipping + self._unrest
        if changed > _SPECK:
            unknown, moved = 1 - (agreed + 0.5) / (solid + 0.5), math.hypot(step[0], step[1]) + abs(step[2])
            odds += _WHOLLY_NEW * max(unknown - 0.5, 0.0) * math.exp(-moved / _STRIDE)
        self._unrest = max(self._unrest * math.exp(-seconds) + change, 0.0)
        odds = self._held_against_the_map(math.exp(min(odds, 50.0)), clean, on_map)
        return odds / (1 + odds)

    def _held_against_the_map(self, odds: float, clean: bool, on_map: MapEvidence) -> float:
        """In plain odds. A map that fits badly cannot make a jump of a clean match."""
        earlier = self._earlier
        if not clean:
            self._earlier = min(earlier + odds, _MOST_EARLIER)
        if odds + earlier < _WORTH_ASKING:
            return odds
        evidence = on_map()
        against = 1.0 if evidence is None else math.exp(min(-evidence, 50.0))
        if evidence is None or against < 1 / _CLEARED:
            self._earlier = earlier = 0.0
        return odds * (min(against, 1.0) if clean else against) + earlier * against
