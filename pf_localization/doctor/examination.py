"""The doctor's whole method: replay, measure the robot, replay with its faults mended, and judge the map."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from pf_localization.doctor.calibration import NAMES, Calibration
from pf_localization.doctor.comparison import Comparison
from pf_localization.doctor.finding import GRAVE, Finding
from pf_localization.doctor.map_findings import STALE, map_findings
from pf_localization.doctor.renewal import Changes
from pf_localization.doctor.robot import LONGEST_DELAY, Robot, body_finding
from pf_localization.doctor.timeline import Timeline
from pf_localization.doctor.treated import Treated
from pf_localization.doctor.visit import Maps, Visit
from pf_localization.errors import InputError, printable
from pf_localization.formats.recording import Recording, open_recording
from pf_localization.formats.source import naming
from pf_localization.maps.grid import GridMap, classified
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.replay import replay
from pf_localization.settings import Settings

Progress = Callable[[Recording], AbstractContextManager[Callable[[], object]]]

_UNTROUBLED = 0.97  # the share of the drive with a trusted pose
_UNRELATED = 10.0  # the weight of a fault by which the wheels would seem to slip
_WORSE = 0.1  # of the mean fit; scans that lose this much when they are mirrored were right as they were
_WRONG_WAY = Finding(
    "turn_scale",
    100.0,
    "Odometry turns left when the robot turns right.",
    "Swap the left and right wheels in the base's driver, or the sign of the gyro; then record again.",
    "--set odom_source=lidar",
)


@dataclass(frozen=True)
class Examination:
    recording: Path
    maps: Maps
    readings: int
    seconds: float
    metres: float
    findings: list[Finding]  # worst first
    robots: dict[str, Robot]  # by lidar, the one with the most scans first; none without wheels
    advice: str  # how to drive for what could not be measured
    timeline: Timeline  # as recorded
    treated: Timeline | None  # with the robot's faults mended, if they may have troubled the localizer
    changes: Changes | None  # None without a grid map that fits
    comparison: Comparison | None  # None without another localizer in the recording

    @property
    def grid(self) -> GridMap | None:
        return next((each for each in self.maps.values() if isinstance(each, GridMap)), None)

    @property
    def calibration(self) -> Calibration:
        return next((robot.calibration for robot in self.robots.values()), dict.fromkeys(NAMES))


def examine(recording: Recording, maps: Maps, settings: Settings, progress: Progress) -> Examination:
    """InputError if no reading is of use."""
    maps = {path: _as_localized(path, each) for path, each in maps.items()}
    first = last = _visit(recording, maps, settings, progress, measure=True)
    with naming(recording.path):
        _require_readings(first)
    lidars = dict(sorted(first.lidars.items(), key=lambda item: -item[1].scans))
    robots = {name: lidar.checkup.measure() for name, lidar in lidars.items() if first.has_wheels}
    findings = _robot_findings(first, robots)
    changes = first.survey.changes() if first.survey else None
    if _worth_treating(findings, first, changes):
        with _silence():
            last = _visit(*_treated(recording, first, robots, maps, settings), progress, measure=False)
        if last.timeline.fit < first.timeline.fit - _WORSE and any(robot.mirrored for robot in robots.values()):
            robots = {
                name: replace(each, calibration=dict.fromkeys(NAMES), mirrored=False) for name, each in robots.items()
            }
            findings, last = [_WRONG_WAY, *_robot_findings(first, robots)], first
        else:
            changes = last.survey.changes() if last.survey else None
    findings += map_findings(last, changes, settings) + first.gaps.findings()
    return Examination(
        recording.path,
        maps,
        first.gaps.readings,
        first.seconds,
        first.metres,
        sorted(findings, key=lambda finding: -finding.weight),
        robots,
        _advice(first, robots),
        first.timeline,
        None if last is first else last.timeline,
        None if any(finding.kind in ("wrong_map", "not_found") for finding in findings) else changes,
        first.comparison if first.comparison and first.comparison.scans else None,
    )


def _as_localized(path: Path, given: GridMap | LandmarkMap) -> GridMap | LandmarkMap:
    """A map of probabilities has the walls and the floor that the localizer takes it to have."""
    with naming(path):
        return replace(given, cells=classified(given.cells)) if isinstance(given, GridMap) else given


def _visit(recording: Recording, maps: Maps, settings: Settings, progress: Progress, *, measure: bool) -> Visit:
    visit = Visit(maps, settings, measure=measure)
    with closing(replay(recording, maps, settings)) as steps, progress(recording) as advance:
        for step in steps:
            visit.add(step)
            advance()
    return visit


def _require_readings(visit: Visit) -> None:
    if not visit.gaps.readings:
        raise InputError("the recording has no scans or landmark messages that can be read")
    if visit.gaps.dropped == visit.gaps.readings:
        raise InputError(f"none of the {visit.gaps.readings:,} readings can be used: {visit.gaps.problem}")


def _robot_findings(visit: Visit, robots: dict[str, Robot]) -> list[Finding]:
    """All lidars see the same wheels, so only the first speaks of those."""
    findings = []
    for name, lidar in visit.lidars.items():
        found = robots[name].findings(lidar.link._replace(among_others=len(visit.frames) > 1)) if robots else []
        if robots and name != next(iter(robots)):
            found = [each for each in found if each.kind not in ("distance_scale", "turn_scale", "veer")]
        elif not any(each.weight >= _UNRELATED for each in found):
            found += lidar.checkup.slips.findings(visit.start)
        if body := lidar.self_hits.body():
            found.append(body_finding(body))
        prefix = f"{printable(name)}: " * (len(visit.lidars) > 1)
        findings += [each._replace(message=prefix + each.message) for each in found]
    return findings


def _worth_treating(findings: list[Finding], visit: Visit, changes: Changes | None) -> bool:
    """Whether the map might be blamed for a fault of the robot."""
    grave = {finding.kind for finding in findings if finding.weight >= GRAVE}
    troubled = visit.timeline.trusted < _UNTROUBLED or bool(changes and changes.share >= STALE)
    return "mirrored_scan" in grave or (troubled and bool(grave))


def _treated(
    recording: Recording, visit: Visit, robots: dict[str, Robot], maps: Maps, settings: Settings
) -> tuple[Recording, Maps, Settings]:
    bodies = [body.farthest + 0.02 for lidar in visit.lidars.values() if (body := lidar.self_hits.body())]
    settings = replace(settings, laser_min_range=max([settings.laser_min_range, *bodies]))
    wheels = next(iter(robots.values()), None)
    if wheels and abs(wheels.best("scan_delay")) <= LONGEST_DELAY:
        settings = replace(settings, scan_delay=wheels.best("scan_delay"))
    landmarks = any(isinstance(each, LandmarkMap) for each in maps.values())
    recording = open_recording(recording.path, settings, scans=visit.grid is not None, landmarks=landmarks)
    return Treated(recording, robots, wheels) if wheels else recording, maps, settings


def _advice(visit: Visit, robots: dict[str, Robot]) -> str:
    if not visit.lidars:
        return "The wheels and the mount are measured against a lidar, and this recording has none."
    if not robots:
        return "The mount and the delay are measured against wheel odometry, and none was used."
    if all(all(robot.calibration.values()) for robot in robots.values()):
        return ""
    if visit.seconds > 0.6 * max(lidar.scans for lidar in visit.lidars.values()):
        return "The scans are too far apart to measure the rest. Record every scan, at least two a second."
    return (
        "To measure the rest, record two minutes near walls and corners: "
        "drive straight for a few metres, stop, turn on the spot, and repeat, turning both ways."
    )


@contextmanager
def _silence() -> Iterator[None]:
    """The second reading of a recording would repeat every notice of the first."""
    logger = logging.getLogger("pf_localization")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
