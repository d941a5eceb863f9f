"""The odds that a given or proven pose is still at the right place: a prior, times the evidence since.

When they reach a ceiling, that becomes the prior and the evidence starts afresh, as in Page's CUSUM test (1954). So
however long a pose has fitted, a few metres can refute it.
"""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Iterable

from pf_localization import fitted
from pf_localization.sensors.observation import mixed
from pf_localization.trust.window import KEYFRAMES, Source

CEILING = math.log(2000)  # log-odds: low enough for the worst evidence to end the trust. The floor is its negative
_READINGS = 3  # the best of a sensor's last few stands for the present, since one bad reading proves nothing
_USELESS = fitted.TRACKING_LOG_SHARES["of no use"]

Evidence = list[float]  # in each state of the surroundings


class Odds:
    def __init__(self, prior: float) -> None:
        self.log = max(prior, -CEILING)  # the log-odds now. `prior` gives them at the start
        self._first = self.log
        self._prior = self.log
        self._keyframes: deque[Evidence] = deque()  # the newest first
        self._recent: dict[Source, deque[Evidence]] = {}

    @property
    def gain(self) -> float:
        """Of the log-odds, since they last started."""
        return self.log - self._first

    def add(self, source: Source, evidence: Evidence, is_keyframe: bool, heard: Iterable[Source]) -> None:
        """Takes a reading. `heard` are the sensors whose latest readings are still of the present."""
        self._recent = {each: self._recent[each] for each in heard if each in self._recent}
        recent = self._recent.setdefault(source, deque(maxlen=_READINGS))
        if is_keyframe and recent:
            self._add_keyframe(_best(recent))
        recent.append(evidence)
        self.log = self._prior + self._evidence()

    def start_afresh(self) -> None:
        self.log = self._first = self._prior = CEILING
        self._keyframes.clear()

    def _evidence(self) -> float:
        """Of the whole window; or of its newer part, if the older was of no use, as among glass or in dust."""
        sums = [sum(column) for column in zip(*map(_best, self._recent.values()), strict=True)]
        newer_part = 0.0
        for keyframe in self._keyframes:
            newer_part = max(newer_part, mixed(sums))
            sums = list(map(operator.add, sums, keyframe))
        return max(mixed(sums), _USELESS + newer_part)

    def _add_keyframe(self, evidence: Evidence) -> None:
        """The evidence of one that leaves the window goes into the prior, in the state that suits the pose best."""
        self._keyframes.appendleft([fitted.KEYFRAME_WEIGHT * each for each in evidence])
        if len(self._keyframes) > KEYFRAMES:
            oldest = max(*self._keyframes.pop(), _USELESS / KEYFRAMES)
            self._prior = min(max(self._prior + oldest, -CEILING), CEILING)


def _best(readings: Iterable[Evidence]) -> Evidence:
    """In the first state, where the surroundings are as mapped."""
    return max(readings, key=operator.itemgetter(0))
