"""Counts how a localizer did. A row is one scan and its estimate; none is excused, not even after a kidnapping."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from pf_localization.geometry import Array

RIGHT = 0.5  # metres; a pose within this serves
WRONG = 1.0  # metres; a trusted pose beyond this misleads
CONFIDENCE_EDGES = (0.0, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99, 0.997, 0.999, 0.9999, 1.0)
_BINS = len(CONFIDENCE_EDGES) - 1


@dataclass(frozen=True, eq=False)
class Trace:
    """What a localizer said in each row of a day."""

    trusted: Array
    errors: Array  # metres; NaN without a pose, and infinite for any pose on the map of another building
    confidences: Array
    seconds: float = 0.0  # of processor time


def _no_bins() -> Array:
    return np.zeros(_BINS)


@dataclass(frozen=True, eq=False)
class Tally:
    """The counts of one day, or the sum of those of many."""

    days: int = 0
    metres: float = 0.0
    seconds: float = 0.0  # of processor time
    rows: int = 0
    findable: int = 0  # rows in which the robot was on its map
    available: int = 0  # trusted and right
    wrong: int = 0  # trusted and wrong
    wrong_days: int = 0  # with any such row
    stops: int = 0  # ends of trust, but for the one that a kidnapping deserves
    bin_rows: Array = field(default_factory=_no_bins)  # rows with a pose, by confidence
    bin_right: Array = field(default_factory=_no_bins)  # those of them that were right
    bin_confidence: Array = field(default_factory=_no_bins)  # the sum of their confidences

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, count.name) + getattr(other, count.name) for count in fields(self)))

    @property
    def availability(self) -> float:
        return _ratio(self.available, self.findable)

    @property
    def wrong_share(self) -> float:
        return _ratio(self.wrong, self.rows)

    @property
    def stops_a_kilometre(self) -> float:
        return _ratio(self.stops, self.metres / 1000)


def tally_of(trace: Trace, metres: float, carried_at: int | None = None, astray: bool = False) -> Tally:
    right = trace.errors <= RIGHT
    available = trace.trusted & right
    wrong = int(np.count_nonzero(trace.trusted & (trace.errors > WRONG)))
    posed = ~np.isnan(trace.errors)
    confidences = trace.confidences[posed]
    bins = np.digitize(confidences, CONFIDENCE_EDGES[1:-1])
    return Tally(
        days=1,
        metres=metres,
        seconds=trace.seconds,
        rows=len(right),
        findable=0 if astray else len(right),
        available=int(np.count_nonzero(available)),
        wrong=wrong,
        wrong_days=min(wrong, 1),
        stops=_undeserved_stops(trace.trusted, available, carried_at),
        bin_rows=np.bincount(bins, minlength=_BINS),
        bin_right=np.bincount(bins, right[posed], _BINS),
        bin_confidence=np.bincount(bins, confidences, _BINS),
    )


def _undeserved_stops(trusted: Array, available: Array, carried_at: int | None) -> int:
    """A stop is deserved if it ends the trust that was held at the kidnapping, before the robot was found again."""
    stops = np.flatnonzero(trusted[:-1] & ~trusted[1:]) + 1
    if carried_at is None or not trusted[carried_at - 1]:
        return len(stops)
    later = stops[stops >= carried_at]
    if len(later) and not available[carried_at : later[0]].any():
        return len(stops) - 1
    return len(stops)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")
