"""Tells from a sensor's stamps that its messages are being lost: their gaps are whole multiples of its period."""

from __future__ import annotations

from collections import deque

import numpy as np

_KEPT = 30  # stamps; a few seconds of any lidar
_FEWEST_HOLES = 4  # so that a pause or two is no loss
_NOTABLE = 0.2  # the share of messages that must be missing
_JITTER = 0.25  # of a period, by which a gap may miss a whole multiple
_REGULAR = 0.9  # the share of gaps that must be such multiples; half would be by chance


class Losses:
    def __init__(self) -> None:
        self._stamps: deque[float] = deque(maxlen=_KEPT)

    def add(self, stamp: float) -> None:
        self._stamps.append(stamp)

    def share(self) -> float:
        """Of the recent messages, those that did not arrive. 0 if that is few, or the stamps cannot tell."""
        gaps = np.diff(np.unique(self._stamps))
        if len(gaps) < _KEPT // 2:
            return 0.0
        period = np.median(gaps[gaps < 1.5 * gaps.min()])
        periods = np.rint(gaps / period)
        is_regular = np.mean(np.abs(gaps / period - periods) < _JITTER) >= _REGULAR
        lost = float(1 - len(gaps) / periods.sum())
        return lost if is_regular and np.count_nonzero(periods > 1) >= _FEWEST_HOLES and lost >= _NOTABLE else 0.0
