"""The recent history of one moving transform."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

from pf_localization.inputs import rigid
from pf_localization.inputs.rigid import Rigid

REWIND = 1.0  # seconds; a stamp that falls back by more is not just a message out of order
_STRAGGLERS = 3  # this many such stamps in a row mean that the clock restarted
_KEPT_SECONDS, _FEWEST_KEPT, _MOST_KEPT = 15.0, 100, 10_000
_JUMP_DISTANCE, _JUMP_ANGLE, _JUMP_RATE = 0.1, 0.2, 10.0  # m, rad, and what each second adds to both


class Track:
    """Stamped samples, in order. Beyond either end the nearest sample holds."""

    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._samples: list[Rigid] = []
        self._stragglers: list[tuple[float, Rigid]] = []
        self._trim_at = 2 * _FEWEST_KEPT

    def __len__(self) -> int:
        return len(self._stamps)

    @property
    def oldest(self) -> float:
        return self._stamps[0] if self._stamps else math.inf

    @property
    def newest(self) -> float:
        return self._stamps[-1] if self._stamps else -math.inf

    @property
    def moving(self) -> bool:
        return len(self._samples) > 1 and self._samples[-1] != self._samples[-2]

    def add(self, stamp: float, sample: Rigid) -> None:
        if stamp < self.newest - REWIND:
            self._stragglers.append((stamp, sample))
            if len(self._stragglers) >= _STRAGGLERS:
                self.rewind(stamp)
            return
        self._stragglers.clear()
        index = bisect_left(self._stamps, stamp)
        end = index + (index < len(self._stamps) and self._stamps[index] == stamp)
        self._stamps[index:end], self._samples[index:end] = (stamp,), (sample,)
        if len(self._stamps) >= self._trim_at:
            self._trim()

    def rewind(self, now: float) -> None:
        """The clock restarted and reads `now`: forgets the samples from before the restart."""
        if self.newest > now + REWIND:
            since_restart, self._stragglers, self._stamps, self._samples = self._stragglers, [], [], []
            for stamp, sample in since_restart:
                self.add(stamp, sample)

    def at(self, stamp: float) -> Rigid:
        """Interpolated, except across a jump: the robot was never halfway through a reset. Needs a sample."""
        after = bisect_left(self._stamps, stamp)
        if after == len(self._stamps):
            return self._samples[-1]
        if after == 0 or self._stamps[after] == stamp:
            return self._samples[after]
        share = (stamp - self._stamps[after - 1]) / (self._stamps[after] - self._stamps[after - 1])
        if self._jumps_to(after):
            return self._samples[after - (share < 0.5)]
        return rigid.interpolate(self._samples[after - 1], self._samples[after], share)

    def gap_at(self, stamp: float) -> float:
        """Seconds between the two samples around a stamp; 0 at a sample, and beyond either end."""
        after = bisect_left(self._stamps, stamp)
        if after in (0, len(self._stamps)) or self._stamps[after] == stamp:
            return 0.0
        return self._stamps[after] - self._stamps[after - 1]

    def jumps_between(self, start: float, end: float) -> bool:
        first, last = bisect_right(self._stamps, start), bisect_left(self._stamps, end)
        return any(self._jumps_to(index) for index in range(max(first, 1), min(last + 1, len(self._stamps))))

    def _jumps_to(self, index: int) -> bool:
        distance, angle = rigid.separation(self._samples[index - 1], self._samples[index])
        reach = _JUMP_RATE * (self._stamps[index] - self._stamps[index - 1])
        return distance > _JUMP_DISTANCE + reach or angle > _JUMP_ANGLE + reach

    def _trim(self) -> None:
        recent = len(self._stamps) - bisect_left(self._stamps, self.newest - _KEPT_SECONDS)
        kept = min(max(recent, _FEWEST_KEPT), _MOST_KEPT)
        del self._stamps[:-kept], self._samples[:-kept]
        self._trim_at = kept + _FEWEST_KEPT
