"""The doctor's whole method: replay, measure the robot, replay each fix, and judge the map with the fixes made."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from pf_localization.doctor import map_file_findings
from pf_localization.doctor.advice import Options, tested
from pf_localization.doctor.calibration import NAMES, Calibration
from pf_localization.doctor.finding import Finding
from pf_localization.doctor.map_findings import map_findings
from pf_localization.doctor.remedy import NO_REMEDY
from pf_localization.doctor.renewal import Changes
from pf_localization.doctor.replay_log import ReplayLog
from pf_localization.doctor.replays import Maps, Progress, Replays
from pf_localization.doctor.robot import Robot
from pf_localization.doctor.robot_examination import examine_robot
from pf_localization.formats.recording import Recording
from pf_localization.maps.grid import GridMap
from pf_localization.settings import Settings


@dataclass(frozen=True)
class Examination:
    recording: Path
    maps: Maps
    findings: list[Finding]  # worst first
    options: Options | None  # that try the fixes
    robots: dict[str, Robot]  # by lidar, the one with the most scans first; none without wheels
    how_to_measure: str  # what could not be measured
    as_recorded: ReplayLog
    corrected: ReplayLog | None  # with all the fixes, if there are any
    map_is_misread: bool  # its negate or its resolution is wrong

    @property
    def grid(self) -> GridMap | None:
        return self.as_recorded.grid

    @property
    def best(self) -> ReplayLog:
        return self.corrected or self.as_recorded

    @property
    def changes(self) -> Changes | None:
        """None without a grid map that fits."""
        return self.best.changes if self.best.is_localized and not self.map_is_misread else None

    @property
    def calibration(self) -> Calibration:
        return next((robot.calibration for robot in self.robots.values()), dict.fromkeys(NAMES))


def examine(recording: Recording, maps: Maps, settings: Settings, progress: Progress) -> Examination:
    """InputError if no reading is of use."""
    replays = Replays(recording, maps, settings, progress)

    # No fix can show its worth on a map that is misread, so that is corrected in all replays.
    misreadings = []
    start = NO_REMEDY
    if inversion := map_file_findings.inversion(replays):
        misreadings.append(inversion)
        start = inversion.remedy

    robot = examine_robot(replays, start)
    suspicions = list(robot.findings)
    if threshold := map_file_findings.unknown_as_floor(replays):
        suspicions.append(threshold)
    advice = tested(_worst_first(suspicions), replays, start)

    # A wrong scale shows only once the robot is right.
    if resolution := map_file_findings.wrong_resolution(replays, start, advice.remedy):
        misreadings.append(resolution)
        advice = tested(_worst_first(suspicions), replays, start.plus(resolution.remedy))

    findings = misreadings + advice.findings + replays.as_recorded.gaps.findings()
    findings += map_findings(replays, advice.remedy)
    return Examination(
        recording=recording.path,
        maps=replays.maps,
        findings=_worst_first(findings),
        options=advice.options,
        robots=robot.robots,
        how_to_measure=robot.how_to_measure,
        as_recorded=replays.as_recorded,
        corrected=None if advice.remedy == NO_REMEDY else replays.log(advice.remedy),
        map_is_misread=bool(misreadings),
    )


def _worst_first(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -finding.weight)
