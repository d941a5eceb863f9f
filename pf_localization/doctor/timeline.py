"""The localizer's estimates over a run, thinned to a bounded number."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from pf_localization.doctor.sample import EvenSample
from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose
from pf_localization.pictures.start import Start, StartFinder

_MOST_MOMENTS = 3000
_MOST_EVENTS = 200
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
        self.events: list[Event] = []  # the first few hundred
        self.kinds: Counter[str] = Counter()  # of all events
        self.statuses: Counter[Status] = Counter()
        self._moments = EvenSample[Moment](_MOST_MOMENTS)
        self._start_finder = StartFinder()
        self._last: Estimate | None = None
        self._metres = 0.0
        self._trusted_metres = 0.0
        self._fit_metres = 0.0  # each metre times its fit

    def add(self, seconds: float, moved: float, estimate: Estimate, recorded: Pose | None) -> None:
        """`moved` is the metres driven since the last reading."""
        self._moments.add(Moment(seconds, estimate.status, estimate.pose, estimate.fit, _deviation(estimate), recorded))
        self._start_finder.add(estimate)
        self.statuses[estimate.status] += 1
        metres = moved + _STANDING
        self._metres += metres
        self._fit_metres += metres * estimate.fit
        if estimate.status is Status.TRACKING:
            self._trusted_metres += metres
        self._note_events(seconds, estimate)
        self._last = estimate

    def share(self, status: Status) -> float:
        """Of the readings."""
        return self.statuses[status] / max(self.statuses.total(), 1)

    @property
    def moments(self) -> list[Moment]:
        return self._moments.items

    @property
    def start(self) -> Start | None:
        return self._start_finder.start

    @property
    def trusted(self) -> float:
        """The share of the distance with a trusted pose. By readings, a long stop would decide."""
        return self._trusted_metres / self._metres

    @property
    def fit(self) -> float:
        """The mean over the distance."""
        return self._fit_metres / self._metres

    def _note_events(self, seconds: float, estimate: Estimate) -> None:
        trusted = estimate.status is Status.TRACKING
        was_trusted = self._last is not None and self._last.status is Status.TRACKING
        if self._last and was_trusted and not trusted:
            self._note(Event(seconds, "lost", self._last.pose, estimate.reason))
        if estimate.relocated is not None:
            self._note(Event(seconds, "relocated", estimate.pose, estimate.reason))
        elif trusted and not was_trusted:
            self._note(Event(seconds, "found", estimate.pose, estimate.reason))

    def _note(self, event: Event) -> None:
        self.kinds[event.kind] += 1
        if len(self.events) < _MOST_EVENTS:
            self.events.append(event)


def _deviation(estimate: Estimate) -> float:
    if estimate.covariance is None:
        return math.nan
    return math.sqrt(max(estimate.covariance[0, 0] + estimate.covariance[1, 1], 0))
