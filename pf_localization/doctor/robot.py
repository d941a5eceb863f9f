"""What was measured of one lidar and the wheels, and the faults that follow from it."""

from __future__ import annotations

import math
import shlex
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.calibration import DEAD, Calibration
from pf_localization.doctor.finding import Finding
from pf_localization.doctor.self_hits import Body
from pf_localization.geometry import Array, Pose, as_matrix, compose, inverse, wrap
from pf_localization.settings import PARAMETERS

LONGEST_DELAY = PARAMETERS["scan_delay"].high
UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0, 1.0])  # half a turn about the sensor's x

# Sound robots are off by less, and the filter does not notice it.
TOLERANCES = {
    "distance_scale": 0.05,
    "turn_scale": 0.05,
    "veer": 0.06,
    "scan_delay": 0.05,
    "mount_x": 0.05,
    "mount_y": 0.05,
    "mount_yaw": 0.03,
}
_SIGNIFICANT = 4.0  # deviations from the ideal
_LIKELY, _SURE = 1.0, 3.0  # deviations beyond the tolerance
_MOUNT = ("mount_x", "mount_y", "mount_yaw")
_AXES = ("x", "y", "z", "roll", "pitch", "yaw")


class Link(NamedTuple):
    """What a drive cannot measure of the transform from the base to the lidar."""

    base: str
    sensor: str
    z: float
    roll: float
    pitch: float
    among_others: bool = False  # whether the robot has more sensors


@dataclass(frozen=True, eq=False)
class Robot:
    calibration: Calibration
    mirrored: bool
    mount: Array  # base_from_sensor as the localizer was given it
    delay: float  # the scan_delay that the localizer was given

    @property
    def assumed(self) -> dict[str, float]:
        """What the localizer takes each measured quantity to be."""
        wheels = {"distance_scale": 1.0, "turn_scale": 1.0, "veer": 0.0, "scan_delay": self.delay}
        return wheels | dict(zip(_MOUNT, planar(self.mount), strict=True))

    def error(self, name: str) -> float:
        """What was measured, less what is assumed; 0 where the drive cannot tell."""
        measured = self.calibration[name]
        error = measured.value - self.assumed[name] if measured else 0.0
        return wrap(error) if name == "mount_yaw" else error

    def is_off(self, name: str, *, sure: bool = False) -> bool:
        measured, error = self.calibration[name], abs(self.error(name))
        if measured is None:
            return False
        return error > max(
            TOLERANCES[name] + (_SURE if sure else _LIKELY) * measured.sigma, _SIGNIFICANT * measured.sigma
        )

    def best(self, name: str) -> float:
        """What was measured if it clearly differs from what is assumed, and else that."""
        measured = self.calibration[name]
        return measured.value if measured and abs(self.error(name)) > 2 * measured.sigma else self.assumed[name]

    @property
    def correction(self) -> tuple[Array, Array]:
        """The true mount is the given one between these two. Its height and its tilt stay."""
        x, y, yaw = map(self.best, _MOUNT)
        return as_matrix(compose((x, y, yaw), inverse(planar(self.mount)))), UPSIDE_DOWN if self.mirrored else np.eye(4)

    def findings(self, link: Link | None = None, *, sure: bool = False) -> list[Finding]:
        """With `sure`, only those that are well beyond doubt."""
        off = {name: abs(self.error(name)) / TOLERANCES[name] for name in TOLERANCES if self.is_off(name, sure=sure)}
        weights = {name: min(times, 50.0) for name, times in off.items()}
        found = []
        transform, trial = self._mount_fix(link)
        if self.mirrored:
            message = "The scans turn against the wheels: the lidar is mirrored, as when TF has it the wrong way up."
            found.append(
                Finding("mirrored_scan", 100.0, message, f"Unless the wheels are swapped, set {transform}", trial)
            )
        elif wrong := [name for name in _MOUNT if name in off]:
            weight = max(weights[name] for name in wrong)
            found.append(Finding("mount", weight, self._mount_message(wrong), f"Set {transform}", trial))
        for name, motion in (("distance_scale", "drives"), ("turn_scale", "turns")):
            if name in off and self.best(name) < DEAD:
                fix = "Check the encoders, their units and the clocks, or do without: odom_source: lidar"
                message = f"Odometry does not follow when the robot {motion}."
                return [*found, Finding(name, 50.0, message, fix, "--set odom_source=lidar")]
        for name, word in (("distance_scale", self._distance), ("turn_scale", self._turn), ("veer", self._veer)):
            if name in off:
                found.append(Finding(name, weights[name], *word()))
        if "scan_delay" in off:
            delay = self.best("scan_delay")
            message = f"The scans' stamps are {abs(delay):.3f} s {'late' if delay > 0 else 'early'} by odometry's clock"
            message += f", but scan_delay is {self.delay:g}." if self.delay else "."
            fix, trial = "Synchronise the clocks or mend the driver", ""
            if abs(delay) <= LONGEST_DELAY:
                fix, trial = f"{fix}; until then, set scan_delay: {delay:.3f}", f"--set scan_delay={delay:.3f}"
            found.append(Finding("scan_delay", weights["scan_delay"], message, fix + "." * (not trial), trial))
        return found

    def _distance(self) -> tuple[str, str]:
        """A wheel's radius scales the turns too, so the track must move with it."""
        distance, turn = self.best("distance_scale"), self.best("turn_scale")
        track = f", and the track by {turn / distance:.3f}" if self.calibration["turn_scale"] else ""
        return _overcount(distance, "distance"), f"Multiply the wheel radius by {1 / distance:.3f}{track}."

    def _turn(self) -> tuple[str, str]:
        turn = self.best("turn_scale")
        if self.is_off("distance_scale"):
            return _overcount(turn, "turning"), self._distance()[1]
        return _overcount(turn, "turning"), f"Multiply the track (wheel separation) by {turn:.3f}."

    def _veer(self) -> tuple[str, str]:
        veer = self.best("veer")
        side, wheel = ("left", "right") if veer > 0 else ("right", "left")
        return (
            f"Odometry veers {side} by {math.degrees(abs(veer)):.1f}° a metre where the robot drives straight.",
            f"Check the tyres, or multiply the {wheel} wheel's radius by 1 − {abs(veer):.3f} × the track in metres.",
        )

    def _mount_message(self, wrong: list[str]) -> str:
        x, y, yaw = map(self.error, _MOUNT)
        parts = {
            "mount_x": f"{abs(x) * 100:.0f} cm further {'forward' if x > 0 else 'back'}",
            "mount_y": f"{abs(y) * 100:.0f} cm further {'left' if y > 0 else 'right'}",
            "mount_yaw": f"turned {math.degrees(abs(yaw)):.1f}° further {'left' if yaw > 0 else 'right'}",
        }
        backwards = ", or odometry counts backwards" if abs(yaw) > 3 else ""
        return f"The lidar is {' and '.join(parts[name] for name in wrong)} than its transform says{backwards}."

    def _mount_fix(self, link: Link | None) -> tuple[str, str]:
        """The transform in words, and as replay's options."""
        x, y, yaw = map(self.best, _MOUNT)
        if link is None:  # a reading alone does not say what TF's height and tilt are
            turned = "half a turn more roll, and " * self.mirrored
            return f"the lidar's transform to {turned}x {_number(x)}, y {_number(y)}, yaw {_number(yaw)}", ""
        roll = -wrap(-link.roll - math.pi * self.mirrored)
        values = dict(zip(_AXES, map(_number, (x, y, link.z, roll, link.pitch, yaw)), strict=True))
        options = ["override=true", *(f"{axis}={value}" for axis, value in values.items() if value != "0")]
        options += [f"frame={link.sensor}"] * link.among_others
        name = (
            f"the transform from {link.base} to {link.sensor}" if link.base and link.sensor else "the lidar's transform"
        )
        origin = '<origin xyz="{} {} {}" rpy="{} {} {}"/>'.format(*values.values())
        return f"{name} to {origin}", " ".join(f"--set {shlex.quote('sensor_mount.' + each)}" for each in options)


def body_finding(body: Body) -> Finding:
    sectors = [f"{math.degrees(start):.0f}° to {math.degrees(end):.0f}°" for start, end in body.sectors]
    where = ", ".join(sectors[:4]) + ", and more" * (len(sectors) > 4)
    message = (
        f"The lidar sees its own robot in {body.share:.0%} of its rays, up to {body.farthest:.2f} m away: {where}."
    )
    nearest = f"{body.farthest + 0.02:.2f}"
    fix = f"Filter those rays out, or set laser_min_range: {nearest}"
    return Finding("self_hits", 1 + 20 * body.share, message, fix, f"--set laser_min_range={nearest}")


def planar(mount: Array) -> Pose:
    return float(mount[0, 3]), float(mount[1, 3]), math.atan2(mount[1, 0], mount[0, 0])


def _number(value: float) -> str:
    return f"{round(value, 3) + 0.0:g}"


def _overcount(scale: float, what: str) -> str:
    return f"Odometry reports {abs(scale - 1):.1%} too {'much' if scale > 1 else 'little'} {what}."
