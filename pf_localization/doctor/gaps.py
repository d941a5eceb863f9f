"""Finds where the scans or the odometry are missing."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

from pf_localization.doctor.finding import MINOR, Finding, clock, times
from pf_localization.inputs.paired import Paired
from pf_localization.readings import Scan

_SHORTEST = 0.5  # seconds; a gap is longer than this
_PERIODS = 6  # and than so many usual periods
_RECENT = 31  # periods from which the usual one is taken
_BLIND = 2.0  # seconds of seeing nothing
_START = 2.0  # seconds in which readings may come before the odometry does
_DROPPED = 0.02  # the share of readings that is worth a word
_MOST_LIDARS = 32


class _Pauses:
    """The periods of one stream that are far longer than usual."""

    def __init__(self) -> None:
        self._count = 0
        self._total = 0.0  # seconds
        self._longest = 0.0  # seconds
        self._longest_at = 0.0  # seconds into the run
        self._recent: deque[float] = deque(maxlen=_RECENT)

    def add_period(self, seconds: float, at: float) -> None:
        if seconds > _SHORTEST and len(self._recent) >= 3 and seconds > _PERIODS * median(self._recent):
            self.add_pause(seconds, at)
        self._recent.append(max(seconds, 0.0))

    def add_pause(self, seconds: float, at: float) -> None:
        self._count += 1
        self._total += seconds
        if seconds > self._longest:
            self._longest = seconds
            self._longest_at = max(at, 0.0)

    def findings(self, what: str, fix: str) -> list[Finding]:
        if not self._count:
            return []
        often = f"{times(self._count)}, for {self._total:.1f} s in all; at worst " if self._count > 1 else ""
        message = f"{what} {often}for {self._longest:.1f} s, at {clock(self._longest_at)}."
        return [Finding("gaps", MINOR + min(self._total / 10, 5.0), message, fix)]


class Gaps:
    def __init__(self) -> None:
        self.readings = 0
        self.dropped = 0
        self.problem = ""  # why the last reading was dropped
        self._dropped_after_start = 0
        self._now = 0.0  # seconds into the run
        self._scans: dict[str, _Pauses] = {}  # by lidar
        self._stamps: dict[str, float] = {}  # of each lidar's last scan
        self._odometry = _Pauses()
        self._odometry_gap = 0.0
        self._blind = _Pauses()
        self._blind_since = math.inf

    def add(self, seconds: float, paired: Paired, blind: bool) -> None:
        """Takes every reading, so many seconds into the run."""
        self.readings += 1
        self._now = seconds
        if paired.reading is None:
            self.dropped += 1
            self.problem = paired.problem
            if seconds > _START:
                self._dropped_after_start += 1
            return
        if paired.odometry_gap <= _SHORTEST or paired.odometry_gap != self._odometry_gap:  # scans share a long one
            self._odometry.add_period(paired.odometry_gap, seconds)
        self._odometry_gap = paired.odometry_gap
        if isinstance(paired.reading, Scan):  # landmarks may well be out of sight for minutes
            self._add_scan(paired.reading.sensor, paired.stamp, blind)

    def findings(self) -> list[Finding]:
        self._end_blindness()
        fix = "Check its driver, its cable and the computer's load; record on the robot, not over Wi-Fi."
        found = self._odometry.findings("Odometry pauses", fix)
        for name, pauses in self._scans.items():
            found += pauses.findings(f"The scans of {name} pause" if len(self._scans) > 1 else "The scans pause", fix)
        fix = "Check that it spins, is uncovered and has walls in reach."
        found += self._blind.findings("The lidar sees nothing", fix)
        if self._dropped_after_start > max(_DROPPED * self.readings, 2):
            count = f"{self.dropped:,} of {self.readings:,} readings"
            message = f"{count} cannot be used; the last because: {self.problem}."
            fix = "Correct that first: the other findings rest on the remaining readings."
            found.append(Finding("gaps", MINOR + 50 * self.dropped / self.readings, message, fix))
        return found

    def _add_scan(self, sensor: str, stamp: float, blind: bool) -> None:
        if sensor in self._scans or len(self._scans) < _MOST_LIDARS:
            period = stamp - self._stamps.get(sensor, stamp)
            self._scans.setdefault(sensor, _Pauses()).add_period(period, self._now - period)
            self._stamps[sensor] = stamp
        if blind:
            self._blind_since = min(self._blind_since, self._now)
        else:
            self._end_blindness()

    def _end_blindness(self) -> None:
        if self._now - self._blind_since > _BLIND:
            self._blind.add_pause(self._now - self._blind_since, self._blind_since)
        self._blind_since = math.inf
