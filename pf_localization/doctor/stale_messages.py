"""Finds messages that are new only in their stamps: scans that are sent again, and odometry that comes in steps."""

from __future__ import annotations

import math
from statistics import median

from pf_localization.doctor.finding import MINOR, Finding, when
from pf_localization.doctor.sample import EvenSample
from pf_localization.geometry import Pose, between
from pf_localization.odometry.repeats import Repeats
from pf_localization.readings import Scan

_NOTABLE_SHARE = 0.02  # of a lidar's scans
_NOTABLE_SECONDS = 0.5  # of one scan being sent again

_LONGEST_HOLD = 1.0  # seconds; odometry that stays the same for longer is of a robot that stands
_LEAST_PERIOD = 0.15  # seconds; quicker steps do no harm
_LEAST_STEP = 0.02  # metres or radians; smaller ones are the encoders' ticks
_FEWEST_STEPS = 10
_MOSTLY = 0.5  # of all changes of the odometry
_MOST_PERIODS = 200  # that are kept


class ResentScans:
    """Of one lidar, by the test that the localizer drops them by."""

    def __init__(self) -> None:
        self._repeats = Repeats()
        self._scans = 0
        self._resent = 0
        self._spells = 0
        self._first = 0.0  # seconds into the run
        self._longest = 0.0  # seconds
        self._in_a_spell = False
        self._fresh_at = 0.0

    def add(self, seconds: float, odom_from_base: Pose, scan: Scan) -> bool:
        """Returns whether it is one. Scans with no return are all alike, and must be left out."""
        self._scans += 1
        if not self._repeats.is_stale(scan, odom_from_base):
            self._in_a_spell = False
            self._fresh_at = seconds
            return False
        if not self._spells:
            self._first = seconds
        if not self._in_a_spell:
            self._spells += 1
        self._in_a_spell = True
        self._resent += 1
        self._longest = max(self._longest, seconds - self._fresh_at)
        return True

    def findings(self) -> list[Finding]:
        share = self._resent / max(self._scans, 1)
        if share < _NOTABLE_SHARE and self._longest < _NOTABLE_SECONDS:
            return []
        message = (
            f"{self._resent:,} of {self._scans:,} scans repeat the one before under a new stamp while the robot moves: "
            f"{when(self._spells, self._first)}, for up to {self._longest:.1f} s."
        )
        fix = "The localizer drops them. Check the lidar's driver, and any node that relays or merges its scans."
        return [Finding("resent_scans", MINOR + 10 * share, message, fix)]


class OdometrySteps:
    """Takes the odometry at each scan of one lidar. In steps, it stays exactly the same and then catches up."""

    def __init__(self) -> None:
        self._last: Pose | None = None
        self._changed_at = 0.0  # seconds into the run
        self._held = False
        self._changes = 0
        self._steps = 0
        self._periods = EvenSample[float](_MOST_PERIODS)

    def add(self, seconds: float, odom_from_base: Pose) -> None:
        x, y, turn = between(self._last or odom_from_base, odom_from_base)
        self._last = odom_from_base
        motion = max(math.hypot(x, y), abs(turn))
        if motion < 1e-9:
            self._held = True
            return
        period = seconds - self._changed_at
        self._changes += 1
        if self._held and period <= _LONGEST_HOLD and motion >= _LEAST_STEP:
            self._steps += 1
            self._periods.add(period)
        self._changed_at = seconds
        self._held = False

    def findings(self) -> list[Finding]:
        if self._steps < max(_FEWEST_STEPS, _MOSTLY * self._changes):
            return []
        period = median(self._periods.items)
        if period < _LEAST_PERIOD:
            return []
        message = f"Odometry comes in steps: while the robot moves, it changes only about every {period:.1f} s."
        fix = "Have the base's driver read its encoders for every message, or send each pose only once."
        return [Finding("stepped_odometry", MINOR + 5 * period, message, fix)]
