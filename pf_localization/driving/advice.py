"""How a robot should drive by the localizer's pose."""

from __future__ import annotations

from enum import Enum

from pf_localization.estimate import Estimate, Status

SLOW_SHARE = 0.5  # of its usual speed, for a robot whose pose is uncertain
JUMP = 0.75  # metres or radians of correction that call for a stop; Nav2's controller gives up on a path that far away


class Advice(str, Enum):
    GO = "go"  # the pose is trusted
    SLOW = "slow"  # it has grown uncertain, but is still the likeliest
    STOP = "stop"  # there is none, it is refuted, or the robot may have been carried off


def advice_for(estimate: Estimate) -> Advice:
    if estimate.status is Status.TRACKING:
        return Advice.GO
    return Advice.SLOW if estimate.drivable else Advice.STOP
