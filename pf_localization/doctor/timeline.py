"""The localizer's estimates over a run, thinned to a bounded number."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose

_MOST_MOMENTS, _MOST_EVENTS = 3000, 200
_STANDING = 1e-5  # metres that each reading counts for, should the robot never move


class Moment(NamedTuple):
    seconds: float  # into the run
    status: Status
    pose: Pose | None
    fit: float
    deviation: float  # metres; NaN with no pose
    recorded: Pose | None  # by the localizer that ran when the bag was recorded


class Event(NamedTuple):
    seconds: float
    kind: str  # "found", "lost" or "relocated"
    pose: Pose | None
    reason: str


class Timeline:
    def __init__(self) -> None:
        self.moments: list[Moment] = []
        self.events: list[Event] = []  # the first few hundred
        self.kinds: Counter[str] = Counter()  # of all events
        self.statuses: Counter[Status] = Counter()
        self._sums, self._every = np.zeros(3), 1
        self._status = Status.SEARCHING
        self._trusted: Pose | None = None

    def add(self, seconds: float, moved: float, estimate: Estimate, recorded: Pose | None) -> None:
        """`moved` is the metres driven since the last reading."""
        if self.statuses.total() % self._every == 0:
            spread = estimate.covariance
            deviation = math.nan if spread is None else math.sqrt(max(spread[0, 0] + spread[1, 1], 0))
            self.moments.append(Moment(seconds, estimate.status, estimate.pose, estimate.fit, deviation, recorded))
            if len(self.moments) > _MOST_MOMENTS:
                self.moments, self._every = self.moments[::2], self._every * 2
        self.statuses[estimate.status] += 1
        trusted, was_trusted = estimate.status is Status.TRACKING, self._status is Status.TRACKING
        self._sums += (moved + _STANDING) * np.array([1.0, trusted, estimate.fit])
        if was_trusted and not trusted:
            self._note(Event(seconds, "lost", self._trusted, estimate.reason))
        if estimate.relocated is not None:
            self._note(Event(seconds, "relocated", estimate.pose, estimate.reason))
        elif trusted and not was_trusted:
            self._note(Event(seconds, "found", estimate.pose, estimate.reason))
        self._status, self._trusted = estimate.status, estimate.pose

    def share(self, status: Status) -> float:
        return self.statuses[status] / max(self.statuses.total(), 1)

    @property
    def trusted(self) -> float:
        """The share of the distance with a trusted pose. By readings, a long stop would decide."""
        return float(self._sums[1] / self._sums[0])

    @property
    def fit(self) -> float:
        """The mean over the distance."""
        return float(self._sums[2] / self._sums[0])

    def _note(self, event: Event) -> None:
        self.kinds[event.kind] += 1
        if len(self.events) < _MOST_EVENTS:
            self.events.append(event)
