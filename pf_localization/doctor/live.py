"""The doctor's cheap checks, for a robot that is driving. They only report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from pf_localization.doctor.checkup import Checkup
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.robot import Robot
from pf_localization.estimate import Estimate
from pf_localization.geometry import Pose
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_KINDS = ("mirrored_scan", "mount", "distance_scale", "turn_scale", "scan_delay")
_MOST_LIDARS = 4
_KEPT = 12  # stretches of driving, of 15 s each
_CAUTION = 3.0  # wheels may well slip throughout one turn
_EAGER = 8  # stretches, after which the lidar is only followed for one spell in several
_SPELL, _SPELLS = 30.0, 4  # seconds, and that number


@dataclass
class _Lidar:
    checkup: Checkup
    measured: tuple[int, bool] = (0, False)  # the drive's stretches, and whether it was mirrored, at the last fit
    fitting: Iterator[Robot | None] | None = None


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
        if reading.sensor not in self._lidars and len(self._lidars) < _MOST_LIDARS:
            self._lidars[reading.sensor] = _Lidar(Checkup(self._settings, Drive(_KEPT, latest=True), reading.mount))
        if (lidar := self._lidars.get(reading.sensor)) is None:
            return []
        checkup = lidar.checkup
        due = checkup.drive.finished < _EAGER or reading.stamp // _SPELL % _SPELLS == 0
        checkup.add(reading.stamp, odom_from_base, reading, follow=due and estimate.relocated is None)
        if lidar.fitting is None and lidar.measured != (checkup.drive.finished, checkup.mirrored):
            lidar.measured, lidar.fitting = (checkup.drive.finished, checkup.mirrored), checkup.measuring(_CAUTION)
        if lidar.fitting is None or (robot := next(lidar.fitting)) is None:
            return []
        lidar.fitting = None
        return self._judge(reading.sensor, robot)

    def _judge(self, sensor: str, robot: Robot) -> list[str]:
        """A warning starts when the fault is sure, and ends when it is no longer even likely."""
        likely, sure = ({each.kind: each for each in robot.findings(sure=flag)} for flag in (False, True))
        new = []
        for kind in _KINDS:
            if kind not in likely:
                self._warnings.pop((sensor, kind), None)
            elif kind in sure or (sensor, kind) in self._warnings:
                name = f"{sensor}: " * (len(self._lidars) > 1)
                line = f"{name}{likely[kind].message} `pf_localization doctor` on a recording gives the fix."
                new += [line] * ((sensor, kind) not in self._warnings)
                self._warnings[sensor, kind] = line
        return new
