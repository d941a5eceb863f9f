"""Where the fixes that agree with each other put the robot, and the odds that they are not all false.

Each fix joins the chain that it agrees with, or starts a new one. False fixes come singly or in runs, so agreement
between two rules out the first kind, and only time rules out the second: a chain's log-odds grow with the seconds for
which it lasts, however fast the fixes come. They shrink while fixes go to another chain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.sensors.fixes.chain import Chain
from pf_localization.sensors.fixes.observation import FALSE_SHARE, FixObservation

# These are assumptions, since no recording tells how long runs of false fixes last on other sites.
_SINGLE = -math.log(FALSE_SHARE)  # log-odds of one fix, and the most that one adds
_PAIR = math.log(100)  # log-odds of two that agree
_GROWTH = 1.5  # log-odds a second; so half of all false runs are over within half a second
_MOST = 15.0  # log-odds; low enough for 6 s of fixes to outvote any before them
_GROSS = math.log(100)  # log-odds that a false run is metres off, and not just anywhere, as with a wrong origin
_GROSS_IF_GROUNDED = 20.0  # the same for fixes that the map has borne out, which rules a wrong origin out
_CARRIED = 1e-5  # the chance in each second with no fix, that the robot is carried off unseen: once a day
_FRESH = 2.5  # seconds for which a fix is of the present; receivers send at least one a second
_STALE = 120.0  # seconds with no fix, after which a chain is forgotten
_TELLING = 0.5  # metres of deviation; a chain that is vaguer than this and than a fix would agree with a false one too
_SLACK = 0.2  # metres of deviation, under which one position is as sharp as another
_MOST_CHAINS = 4


class Agreed(NamedTuple):
    place: Place
    against_near: float  # log-odds that the robot is within the spread of that place, and not some metres from it
    against_far: float  # and not just anywhere
    current: bool  # whether the newest fixes say so, and are of the present
    area: float  # of the map, in square metres where the robot could be


@dataclass(eq=False)
class _Candidate:
    chain: Chain
    checked_at: float  # seconds
    log_odds: float = _SINGLE
    settled: float = 0.0  # the log-odds since it was last too vague to tell a false fix; 0 for a single fix


class Consensus:
    def __init__(self, area: float) -> None:
        self.grounded = False  # whether the fixes agreed with the last pose that the map bore out
        self._area = area
        self._candidates: list[_Candidate] = []  # the best first
        self._seconds = 0.0
        self._last_fix_at = 0.0

    def predict(self, step: Step, seconds: float) -> None:
        self._seconds += seconds
        self._candidates = [each for each in self._candidates if self._seconds - each.checked_at < _STALE]
        for candidate in self._candidates:
            candidate.chain.predict(step)

    def add(self, fix: FixObservation) -> None:
        gain = min(_GROWTH * (self._seconds - self._last_fix_at), _SINGLE)
        self._last_fix_at = self._seconds
        joined = next((each for each in self._candidates if each.chain.agrees_with(fix)), None)
        for candidate in self._candidates:
            if candidate is not joined:
                candidate.log_odds -= gain
        kept = [each for each in self._candidates if each.log_odds > 0]
        if joined:
            self._extend(joined, fix, gain)
        else:
            kept = [*kept[: _MOST_CHAINS - 1], _Candidate(Chain(fix), self._seconds)]
        self._candidates = sorted(kept, key=lambda each: -each.log_odds)

    def agreed(self) -> Agreed | None:
        """None unless one chain of several fixes leads the others by more than one fix is worth."""
        chains = [each for each in self._candidates if each.settled]
        if not chains:
            return None
        best = chains[0]
        lead = best.log_odds - (chains[1].log_odds if len(chains) > 1 else 0.0)
        if lead < _SINGLE:
            return None
        silence = self._seconds - best.checked_at
        gross = math.exp(-lead - (_GROSS_IF_GROUNDED if self.grounded else _GROSS))
        against_far = -math.log(gross + _CARRIED * max(silence - _FRESH, 0.0))
        current = silence < _FRESH and all(each.checked_at <= best.checked_at for each in chains)
        return Agreed(best.chain.place(), min(lead, best.settled), against_far, current, self._area)

    def _extend(self, candidate: _Candidate, fix: FixObservation, gain: float) -> None:
        spread = candidate.chain.place().spread
        candidate.chain.correct(fix)
        if fix.spread > 2 * max(spread, _SLACK):  # too coarse to bear out a sharper sensor's chain
            return
        candidate.log_odds = min(max(candidate.log_odds + gain, _PAIR), _MOST)
        was_vague = spread > max(_TELLING, fix.spread)
        candidate.settled = _PAIR if was_vague else min(max(candidate.settled + gain, _PAIR), _MOST)
        candidate.checked_at = self._seconds
