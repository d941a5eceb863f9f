"""The faults of the mount, the wheels and the clock that follow from a robot's measurements."""

from __future__ import annotations

import math

from pf_localization.doctor.calibration import DEAD
from pf_localization.doctor.finding import FATAL, Finding
from pf_localization.doctor.link import Link, Mount
from pf_localization.doctor.remedy import Remedy, WheelErrors, setting
from pf_localization.doctor.robot import MOUNT, TOLERANCES, Robot
from pf_localization.geometry import wrap
from pf_localization.settings import PARAMETERS

WHEEL_KINDS = ("distance_scale", "turn_scale", "veer")

_WITHOUT_WHEELS = setting("odom_source", "lidar")
_SWAP = "Swap the left and right wheels in the base's driver, or the sign of the gyro"
SWAPPED_WHEELS = Finding(
    "turn_scale",
    FATAL,
    "Odometry turns left when the robot turns right.",
    f"{_SWAP}; until then, set odom_source: lidar",
    _WITHOUT_WHEELS,
    f"{_SWAP}.",
)

_LONGEST_DELAY = PARAMETERS["scan_delay"].high  # seconds
_BACKWARDS = 3.0  # radians
_HEAVIEST = FATAL / 2


def robot_findings(robot: Robot, link: Link | None = None, *, sure: bool = False) -> list[Finding]:
    """With `sure`, only those that are well beyond doubt. Without the link, a mount's finding has no fix."""
    weights = {
        name: min(abs(robot.error(name)) / tolerance, _HEAVIEST)
        for name, tolerance in TOLERANCES.items()
        if robot.is_off(name, sure=sure)
    }
    findings = _mount_findings(robot, link, weights)
    for name, motion in (("distance_scale", "drives"), ("turn_scale", "turns")):
        if name in weights and robot.best(name) < DEAD:
            return [*findings, _dead_wheels(name, motion)]
    wordings = {"distance_scale": _distance, "turn_scale": _turn, "veer": _veer, "scan_delay": _delay}
    return findings + [word(robot, weights[name]) for name, word in wordings.items() if name in weights]


def _mount_findings(robot: Robot, link: Link | None, weights: dict[str, float]) -> list[Finding]:
    wrong = [name for name in MOUNT if name in weights]
    if robot.mirrored:
        message = "The scans turn against the wheels: the lidar is mirrored, as when TF has it the wrong way up."
        finding = Finding("mirrored_scan", FATAL, message, "")
    elif wrong:
        finding = Finding("mount", max(weights[name] for name in wrong), _misplacement(robot, link, wrong), "")
    else:
        return []
    if link is None:
        return [finding]
    x, y, yaw = map(robot.rounded, MOUNT)
    roll = link.mount.roll
    if robot.mirrored:
        roll = -wrap(-roll - math.pi)  # half a turn more, up to and including π
    mount = Mount(x, y, link.mount.z, roll, link.mount.pitch, yaw)
    verb = "Unless the wheels are swapped, set" if robot.mirrored else "Set"
    return [finding._replace(fix=f"{verb} {link.instruction(mount)}", remedy=link.remedy(mount))]


def _misplacement(robot: Robot, link: Link | None, wrong: list[str]) -> str:
    x, y, yaw = map(robot.error, MOUNT)
    parts = {
        "mount_x": f"{abs(x) * 100:.0f} cm further {'forward' if x > 0 else 'back'}",
        "mount_y": f"{abs(y) * 100:.0f} cm further {'left' if y > 0 else 'right'}",
        "mount_yaw": f"turned {math.degrees(abs(yaw)):.1f}° further {'left' if yaw > 0 else 'right'}",
    }
    offsets = " and ".join(parts[name] for name in wrong)
    source = "its transform says" if link is None or link.is_in_tf else "is assumed"
    alternative = ", or odometry counts backwards" if abs(yaw) > _BACKWARDS else ""
    return f"The lidar is {offsets} than {source}{alternative}."


def _dead_wheels(kind: str, motion: str) -> Finding:
    message = f"Odometry does not follow when the robot {motion}."
    check = "Check the encoders, their units and the clocks"
    return Finding(kind, _HEAVIEST, message, f"{check}, or set odom_source: lidar", _WITHOUT_WHEELS, f"{check}.")


def _distance(robot: Robot, weight: float) -> Finding:
    """A wheel's radius scales the turns too, so the track must move with it."""
    distance = robot.best("distance_scale")
    radius = round(1 / distance, 3)
    track = 1.0
    fix = f"Multiply the wheel radius by {radius:.3f}"
    if robot.calibration["turn_scale"]:
        track = round(robot.best("turn_scale") / distance, 3)
        fix += f", and the track by {track:.3f}"
    remedy = Remedy(wheels=WheelErrors(distance=1 / radius, turn=track / radius))
    return Finding("distance_scale", weight, _overcount(distance, "distance"), f"{fix}.", remedy)


def _turn(robot: Robot, weight: float) -> Finding:
    turn = robot.best("turn_scale")
    message = _overcount(turn, "turning")
    if robot.is_off("distance_scale"):
        return _distance(robot, weight)._replace(kind="turn_scale", message=message)
    fix = f"Multiply the track (wheel separation) by {turn:.3f}."
    return Finding("turn_scale", weight, message, fix, Remedy(wheels=WheelErrors(turn=round(turn, 3))))


def _veer(robot: Robot, weight: float) -> Finding:
    veer = round(robot.best("veer"), 3)
    side = "left" if veer > 0 else "right"
    outer_wheel = "right" if veer > 0 else "left"
    message = f"Odometry veers {side} by {math.degrees(abs(veer)):.1f}° a metre where the robot drives straight."
    fix = f"Check the tyres, or multiply the {outer_wheel} wheel's radius by 1 − {abs(veer):.3f} × the track in metres."
    return Finding("veer", weight, message, fix, Remedy(wheels=WheelErrors(veer=veer)))


def _delay(robot: Robot, weight: float) -> Finding:
    delay = robot.rounded("scan_delay")
    message = f"The scans' stamps are {abs(delay):g} s {'late' if delay > 0 else 'early'} by odometry's clock"
    message += f", but scan_delay is {robot.delay:g}." if robot.delay else "."
    fix = "Synchronise the clocks or correct the driver"
    if abs(delay) > _LONGEST_DELAY:
        return Finding("scan_delay", weight, message, f"{fix}.")
    fix += f"; until then, set scan_delay: {delay:g}"
    return Finding("scan_delay", weight, message, fix, setting("scan_delay", f"{delay:g}"))


def _overcount(scale: float, what: str) -> str:
    return f"Odometry reports {abs(scale - 1):.1%} too {'much' if scale > 1 else 'little'} {what}."
