"""All that can be said of the robot without a map."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from pf_localization.doctor.calibration import NAMES
from pf_localization.doctor.cloud_height import missing_height
from pf_localization.doctor.finding import SEVERE, Finding
from pf_localization.doctor.link import Link
from pf_localization.doctor.remedy import Remedy
from pf_localization.doctor.replay_log import ReplayLog
from pf_localization.doctor.replays import Replays
from pf_localization.doctor.robot import Robot
from pf_localization.doctor.robot_findings import SWAPPED_WHEELS, WHEEL_KINDS, robot_findings
from pf_localization.errors import printable

_WORSE_FIT = 0.1  # scans that lose this much of their mean fit when they are mirrored were right as they were
_LONGEST_PERIOD = 0.6  # seconds between scans, for the lidar's motion to be followed


class RobotExamination(NamedTuple):
    robots: dict[str, Robot]  # by lidar, the one with the most scans first; none without wheels
    findings: list[Finding]
    how_to_measure: str  # what could not be measured


def examine_robot(replays: Replays, start: Remedy) -> RobotExamination:
    """`start` corrects the map's file."""
    log = replays.as_recorded
    names = sorted(log.lidars, key=lambda name: -log.lidars[name].scans)
    measured = log
    robots = _robots(measured, names)
    in_view = {name: _view_findings(replays, start, name, robots.get(name)) for name in names}
    masks = [each.remedy for found in in_view.values() for each in found if each.kind != "self_hits"]
    if masks:  # those drag the lidar's motion, and so would be blamed on the wheels
        measured = replays.measured(reduce(Remedy.plus, masks, start))
        robots = _robots(measured, names)

    findings = _findings(measured, robots)
    mirror = next((finding for finding in findings if finding.kind == "mirrored_scan"), None)
    if mirror and replays.log(start.plus(mirror.remedy)).timeline.fit < replays.log(start).timeline.fit - _WORSE_FIT:
        robots = {
            name: replace(each, calibration=dict.fromkeys(NAMES), mirrored=False) for name, each in robots.items()
        }
        findings = [SWAPPED_WHEELS, *_findings(measured, robots)]

    for name in names:
        findings += _of_lidar(log, name, in_view[name] + log.lidars[name].resent_scans.findings())
    if names:
        findings += log.lidars[names[0]].odometry_steps.findings()
    return RobotExamination(robots, findings, _how_to_measure(log, robots))


def _view_findings(replays: Replays, start: Remedy, name: str, robot: Robot | None) -> list[Finding]:
    """What the lidar sees in place of the walls."""
    log = replays.as_recorded
    if log.lidars[name].lacks_height and (found := missing_height(replays, start, _link(log, name))):
        return found
    return log.lidars[name].view_findings(robot)


def _robots(log: ReplayLog, names: list[str]) -> dict[str, Robot]:
    return {name: log.lidars[name].checkup.measure() for name in names} if log.has_wheels else {}


def _findings(log: ReplayLog, robots: dict[str, Robot]) -> list[Finding]:
    """All lidars see the same wheels, so only the first speaks of those."""
    findings = []
    for number, (name, robot) in enumerate(robots.items()):
        found = robot_findings(robot, _link(log, name))
        if number > 0:
            found = [finding for finding in found if finding.kind not in WHEEL_KINDS]
        elif all(finding.weight < SEVERE for finding in found):  # else the wheels would only seem to slip
            found += log.lidars[name].checkup.slips.findings(log.first_stamp)
        findings += _of_lidar(log, name, found)
    return findings


def _link(log: ReplayLog, name: str) -> Link:
    return log.lidars[name].link._replace(among_others=len(log.frames) > 1)


def _of_lidar(log: ReplayLog, name: str, findings: list[Finding]) -> list[Finding]:
    if len(log.lidars) == 1:
        return findings
    return [finding._replace(message=f"{printable(name)}: {finding.message}") for finding in findings]


def _how_to_measure(log: ReplayLog, robots: dict[str, Robot]) -> str:
    if not log.lidars:
        return "The wheels and the mount are measured against a lidar, and this recording has none."
    if not robots:
        return "The mount and the delay are measured against wheel odometry, and none was used."
    if all(all(robot.calibration.values()) for robot in robots.values()):
        return ""
    if log.seconds > _LONGEST_PERIOD * max(lidar.scans for lidar in log.lidars.values()):
        return "The scans are too far apart to measure the rest. Record every scan, at least two a second."
    return (
        "To measure the rest, record two minutes near walls and corners: "
        "drive straight for a few metres, stop, turn on the spot, and repeat, turning both ways."
    )
