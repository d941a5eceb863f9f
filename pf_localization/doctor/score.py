"""How well a replay went, and whether one went better than another.

A recording has no ground truth, so three things stand in for it. Availability is the share of readings that are
`tracking`, and the number of stops. Accuracy against the map is the share of returns that land on walls. Accuracy of
the robot's own model is how far the map must correct the odometry: with the right mount, delay and wheels, it need not.
"""

from __future__ import annotations

from typing import NamedTuple

# Differences that chance does not make between two replays of one recording.
_CLEAR_TRACKING = 0.02  # of the readings
_CLEAR_ON_WALLS = 0.02  # of the returns
_CLEAR_CORRECTION = 0.01  # metres a metre
_CLEAR_CORRECTION_SHARE = 0.15  # of the larger of the two

_DECISIVE_TRACKING = 0.1  # of the readings; such a gain outweighs the other figures
_MOST_DROPPED = 0.02  # of the readings; a delay leaves those at one end of a recording without odometry


class Score(NamedTuple):
    readings: int
    tracked: int  # readings with the status `tracking`
    dropped: int  # readings that could not be used
    stops: int  # ends of `tracking`
    on_walls: float | None  # the share of the returns; None without scans
    correction: float | None  # metres for each metre driven with a trusted pose; None if there are too few

    @property
    def tracking(self) -> float:
        return self.tracked / max(self.readings, 1)


class Trial(NamedTuple):
    """Two replays of one recording, without a remedy and with it."""

    before: Score
    after: Score

    @property
    def harms(self) -> bool:
        """Any tracking that is lost counts, unless it is only that of a few dropped readings and the rest gains."""
        before, after = self
        lost = before.tracked - after.tracked
        excused = min(after.dropped - before.dropped, _MOST_DROPPED * before.readings) if self._accuracy > 0 else 0
        if lost > max(excused, 0):
            return True
        if self.is_decisive:  # a robot that was never found had no stops
            return False
        return after.stops > before.stops or self._accuracy < 0

    @property
    def is_decisive(self) -> bool:
        return self.after.tracking > self.before.tracking + _DECISIVE_TRACKING

    @property
    def is_more_available(self) -> bool:
        before, after = self
        return after.tracking > before.tracking + _CLEAR_TRACKING or after.stops < before.stops

    @property
    def helps(self) -> bool:
        return not self.harms and (self.is_more_available or self._accuracy > 0)

    @property
    def _accuracy(self) -> int:
        """1 if it is clearly higher after, -1 if clearly lower, and else 0. The map has the first word."""
        before, after = self
        if before.on_walls is not None and after.on_walls is not None:
            gain = after.on_walls - before.on_walls
            if abs(gain) > _CLEAR_ON_WALLS:
                return 1 if gain > 0 else -1
        if before.correction is not None and after.correction is not None:
            gain = before.correction - after.correction
            larger = max(before.correction, after.correction)
            if abs(gain) > max(_CLEAR_CORRECTION, _CLEAR_CORRECTION_SHARE * larger):
                return 1 if gain > 0 else -1
        return 0

    def figures(self) -> str:
        before, after = self
        parts = [f"tracking {before.tracking:.1%} → {after.tracking:.1%}"]
        if after.dropped > before.dropped:
            parts.append(f"unusable readings {before.dropped:,} → {after.dropped:,}")
        if before.stops or after.stops:
            parts.append(f"stops {before.stops:,} → {after.stops:,}")
        if before.on_walls is not None and after.on_walls is not None:
            parts.append(f"returns on walls {before.on_walls:.0%} → {after.on_walls:.0%}")
        if before.correction is not None and after.correction is not None:
            parts.append(f"corrections {100 * before.correction:.0f} → {100 * after.correction:.0f} cm a metre")
        return ", ".join(parts)
