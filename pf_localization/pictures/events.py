"""The moments of a replay that its summary lists and its picture marks."""

from __future__ import annotations

from typing import NamedTuple

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose
from pf_localization.replay import Step


class Event(NamedTuple):
    """The first reading, a change of status, or a relocation."""

    seconds: float  # since the first reading
    estimate: Estimate
    before: Estimate | None  # None at the first reading
    left: Pose | None = None  # the last pose before it that was trusted; with none so far, the last guess

    @property
    def is_loss(self) -> bool:
        return bool(
            self.before and self.before.status is Status.TRACKING and self.estimate.status is not Status.TRACKING
        )


class EventFinder:
    def __init__(self) -> None:
        self.seconds = 0.0  # since the first reading; time that runs backwards does not count
        self._last: Step | None = None
        self._trusted: Pose | None = None

    def add(self, step: Step) -> Event | None:
        if step.paired.reading is None:  # its estimate is a repeat
            return None
        last, self._last = self._last, step
        if last is None:
            return Event(0.0, step.estimate, None)
        self.seconds += max(step.paired.stamp - last.paired.stamp, 0.0)
        if last.estimate.status is Status.TRACKING:
            self._trusted = last.estimate.pose
        if step.estimate.status is last.estimate.status and step.estimate.relocated is None:
            return None
        return Event(self.seconds, step.estimate, last.estimate, self._trusted or last.estimate.pose)
