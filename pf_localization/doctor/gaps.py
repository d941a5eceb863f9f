"""Finds where the scans or the odometry are missing."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

from pf_localization.doctor.finding import Finding, clock
from pf_localization.inputs.paired import Paired
from pf_localization.readings import Scan

_SHORTEST, _PERIODS = 0.5, 6  # a gap is longer than so many seconds, and than so many usual periods
_BLIND = 2.0  # seconds of seeing nothing
_START = 2.0  # seconds in which readings may come before the odometry does
_DROPPED = 0.02  # the share of readings


class _Pauses:
    """The periods of one stream that are far longer than usual."""

    def __init__(self) -> None:
        self.count, self.total, self.longest, self.at = 0, 0.0, 0.0, 0.0
        self._recent: deque[float] = deque(maxlen=31)

    def period(self, seconds: float, at: float) -> None:
        if seconds > _SHORTEST and len(self._recent) >= 3 and seconds > _PERIODS * median(self._recent):
            self.note(seconds, at)
        self._recent.append(max(seconds, 0.0))

    def note(self, seconds: float, at: float) -> None:
        self.count, self.total = self.count + 1, self.total + seconds
        if seconds > self.longest:
            self.longest, self.at = seconds, max(at, 0.0)

    def findings(self, what: str, fix: str) -> list[Finding]:
        if not self.count:
            return []
        often = f"{self.count:,} times, for {self.total:.1f} s in all; at worst " if self.count > 1 else ""
        message = f"{what} {often}for {self.longest:.1f} s, at {clock(self.at)}."
        return [Finding("gaps", 1 + min(self.total / 10, 5.0), message, fix)]


class Gaps:
    def __init__(self) -> None:
        self.readings = self.dropped = 0
        self.problem = ""  # why the last reading was dropped
        self._scans: dict[str, tuple[float, _Pauses]] = {}
        self._odometry, self._blind = _Pauses(), _Pauses()
        self._odometry_gap, self._dropped_later = 0.0, 0
        self._blind_since, self._now = math.inf, 0.0

    def add(self, seconds: float, paired: Paired, blind: bool) -> None:
        """Takes every reading, so many seconds into the run."""
        self.readings, self._now = self.readings + 1, seconds
        if paired.reading is None:
            self.dropped, self.problem = self.dropped + 1, paired.problem
            self._dropped_later += seconds > _START
            return
        if paired.odometry_gap <= _SHORTEST or paired.odometry_gap != self._odometry_gap:  # scans share a long one
            self._odometry.period(paired.odometry_gap, seconds)
        self._odometry_gap = paired.odometry_gap
        if isinstance(paired.reading, Scan):  # landmarks may well be out of sight for minutes
            last, pauses = self._scans.get(paired.reading.sensor) or (paired.stamp, _Pauses())
            pauses.period(paired.stamp - last, seconds - (paired.stamp - last))
            if paired.reading.sensor in self._scans or len(self._scans) < 32:
                self._scans[paired.reading.sensor] = paired.stamp, pauses
            if blind:
                self._blind_since = min(self._blind_since, seconds)
            else:
                self._end_blindness()

    def findings(self) -> list[Finding]:
        self._end_blindness()
        fix = "Check its driver, its cable and the computer's load; record on the robot, not over Wi-Fi."
        found = self._odometry.findings("Odometry pauses", fix)
        for name, (_, pauses) in self._scans.items():
            found += pauses.findings("The scans" + f" of {name}" * (len(self._scans) > 1) + " pause", fix)
        found += self._blind.findings(
            "The lidar sees nothing", "Check that it spins, is uncovered and has walls in reach."
        )
        if self._dropped_later > max(_DROPPED * self.readings, 2):
            message = (
                f"{self.dropped:,} of {self.readings:,} readings cannot be used; the last because: {self.problem}."
            )
            fix = "Mend that first: the other findings rest on the remaining readings."
            found.append(Finding("gaps", 1 + 50 * self.dropped / self.readings, message, fix))
        return found

    def _end_blindness(self) -> None:
        if self._now - self._blind_since > _BLIND:
            self._blind.note(self._now - self._blind_since, self._blind_since)
        self._blind_since = math.inf
