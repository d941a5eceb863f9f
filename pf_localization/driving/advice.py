"""How a robot should drive by the localizer's pose."""

from __future__ import annotations

from enum import Enum

from pf_localization.estimate import Estimate, Status

SLOW_SHARE = 0.5  # of its usual speed, for a robot whose pose is uncertain


class Advice(str, Enum):
    GO = "go"  # the pose is trusted
    SLOW = "slow"  # it is at the right place, but has grown uncertain
    STOP = "stop"  # there is none, or the robot may be somewhere else


def advice_for(estimate: Estimate) -> Advice:
    if estimate.status is Status.TRACKING:
        return Advice.GO
    return Advice.SLOW if estimate.drivable else Advice.STOP
