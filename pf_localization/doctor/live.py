"""The doctor's cheap checks, for a robot that is driving. They only report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pf_localization.doctor.checkup import Checkup
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.robot import Robot
from pf_localization.doctor.robot_findings import robot_findings
from pf_localization.estimate import Estimate
from pf_localization.geometry import Pose
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_KINDS = ("mirrored_scan", "mount", "distance_scale", "turn_scale", "scan_delay")
_MOST_LIDARS = 4
_KEPT = 12  # stretches of driving, of 15 s each
_CAUTION = 3.0  # times the motion that a recording needs; wheels may well slip throughout one turn
_EAGER = 8  # stretches, after which the lidar is only followed for one spell in several
_SPELL = 30.0  # seconds
_ONE_SPELL_IN = 4


class _Progress(NamedTuple):
    """What a fit rests on. A new one is due when this changes."""

    stretches: int = 0
    mirrored: bool = False


@dataclass
class _Lidar:
    checkup: Checkup
    fitted_at: _Progress = field(default_factory=_Progress)
    fitting: Iterator[Robot | None] | None = None

    def advance_fit(self) -> Robot | None:
        """Does a small share of the work, and returns the result with the last."""
        progress = _Progress(self.checkup.drive.finished, self.checkup.mirrored)
        if self.fitting is None:
            if progress == self.fitted_at:
                return None
            self.fitted_at = progress
            self.fitting = self.checkup.measuring(_CAUTION)
        robot = next(self.fitting)
        if robot:
            self.fitting = None
        return robot


class LiveChecks:
    """Warns once it is sure of a wrong mount, wheel scale or delay, or of a mirrored scan.

    It judges the last few minutes of driving. A fit is spread over many scans, so that no one of them is held up.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lidars: dict[str, _Lidar] = {}
        self._warnings: dict[tuple[str, str], str] = {}  # by lidar and kind

    @property
    def warnings(self) -> dict[str, str]:
        """One line for each kind of fault that stands."""
        return {kind: line for (_, kind), line in self._warnings.items()}

    def add(self, odom_from_base: Pose | None, reading: Reading | None, estimate: Estimate) -> list[str]:
        """Takes every reading with its estimate, and returns the warnings that are new."""
        if odom_from_base is None or not isinstance(reading, Scan) or reading.stamp is None:
            return []
        if reading.sensor not in self._lidars:
            if len(self._lidars) >= _MOST_LIDARS:
                return []
            self._lidars[reading.sensor] = _Lidar(Checkup(self._settings, Drive(_KEPT, latest=True), reading.mount))
        lidar = self._lidars[reading.sensor]
        due = lidar.checkup.drive.finished < _EAGER or reading.stamp // _SPELL % _ONE_SPELL_IN == 0
        lidar.checkup.add(reading.stamp, odom_from_base, reading, follow=due and estimate.relocated is None)
        robot = lidar.advance_fit()
        return self._judge(reading.sensor, robot) if robot else []

    def _judge(self, sensor: str, robot: Robot) -> list[str]:
        """A warning starts when the fault is sure, and ends when it is no longer even likely."""
        likely = {finding.kind: finding.message for finding in robot_findings(robot)}
        sure = {finding.kind for finding in robot_findings(robot, sure=True)}
        prefix = f"{sensor}: " if len(self._lidars) > 1 else ""
        new = []
        for kind in _KINDS:
            stands = (sensor, kind) in self._warnings
            if kind not in likely:
                self._warnings.pop((sensor, kind), None)
            elif kind in sure or stands:
                line = f"{prefix}{likely[kind]} `pf_localization doctor` on a recording gives the fix."
                self._warnings[sensor, kind] = line
                if not stands:
                    new.append(line)
        return new
