"""The robot's motion from the lidar and the wheels together, and whether each scan follows on from the last."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose
from pf_localization.jit import kernel
from pf_localization.memory.surfaces import Match, Surfaces
from pf_localization.sensors.laser.outline import Outline, outline
from pf_localization.sensors.laser.rays import Rays

_KEEP_AFTER = 0.15  # metres, radians, or tens of seconds between the scans that are kept
_JITTER = (0.02, 0.02)  # metres and radians by which a scan and its odometry disagree, however short the step
_ACCELERATION = (1.5, 4.0)  # m/s² and rad/s²; the deviation of a robot's, where no wheels tell
_SPEED = (0.5, 0.5)  # m/s and rad/s; the deviation of a speed that nothing shows
_DRIFT_LENGTH = 0.05  # metres or radians of motion, for which the drift has the variance of one match
_SLIP, _SLIP_SHARE, _SLIP_TIME = 0.1, 0.35, 1.0  # metres, and a share of the travel, that wheels miss within seconds
_FIRM = 0.02  # metres; a match that is this sure of the way ahead may overrule the wheels
_ODD = 0.04  # a contradiction for which other alignments are tried
_BROKEN = 0.12  # and one that is as likely a break as not
_TURNS = np.arange(-10, 11) * 0.08  # radians; those alignments
_SHIFTS = np.array([-0.35, 0.0, 0.35])  # metres ahead
_MOST_SENSORS = 16


class Motion(NamedTuple):
    """From one scan to the next, in the frame of the base at the first."""

    step: Pose  # by the lidar, and by the wheels where the lidar cannot tell
    covariance: Array  # 3x3; what the step adds to the drift
    information: Array  # 3x3; how well the lidar alone fixed the pose. Zero where it could not
    discontinuity: float  # the probability that the scan was taken somewhere else altogether


class ScanMemory:
    def __init__(self) -> None:
        self.surfaces = Surfaces()
        self.pose = IDENTITY  # memory_from_base; it never jumps
        self.clock = 0.0  # metres, and radians and seconds in their stead
        self.slipping = False  # whether the wheels and the lidar have lately disagreed
        self.velocity = IDENTITY  # a second, in the base's frame
        self._missed, self._travel = (0.0, 0.0), 0.0  # by the wheels, and by the robot, within _SLIP_TIME
        self._kept_at: dict[str, tuple[Pose, float]] = {}
        self._seconds = 0.0
        self.last: Match | None = None

    def follow(self, rays: Rays, wheels: Pose | None, variances: Pose, seconds: float) -> Motion:
        """Takes a scan, the wheels' step since the last with its variances (along, across, turn), and the seconds."""
        scan, before = outline(rays.origin, rays.ends), self.pose
        coasting = (self.velocity[0] * seconds, self.velocity[1] * seconds, self.velocity[2] * seconds)
        guess, room = wheels or coasting, variances
        if wheels is None or self.slipping:
            guess, speeding, turning = coasting, _ACCELERATION[0] * seconds**2, _ACCELERATION[1] * seconds**2
            room = (speeding**2, speeding**2 / 4, turning**2)
            variances = (_SPEED[0] ** 2 * seconds, _SPEED[0] ** 2 * seconds, _SPEED[1] ** 2 * seconds)
        prior, trust = compose(before, guess), np.empty((3, 3))
        heading = before[2] + math.atan2(guess[1], guess[0] + 1e-9)
        _oriented(
            heading,
            (1 / (room[0] + _JITTER[0] ** 2), 1 / (room[1] + _JITTER[0] ** 2), 1 / (room[2] + _JITTER[1] ** 2)),
            trust,
        )
        found = self.surfaces.match(scan, prior, prior, trust, self.clock)
        if self.surfaces.count and (found.contradiction > _ODD or found.agreed < found.solid / 3):
            found = self._realigned(
                scan, found, prior, trust, [compose(before, each or IDENTITY) for each in (wheels, coasting)]
            )
        self.last = found
        discontinuity = 1 / (1 + (_BROKEN / (found.contradiction + 1e-9)) ** 8)
        self.pose = found.pose
        if discontinuity > 0.5:
            self.pose, found = compose(before, wheels or IDENTITY), found._replace(information=np.zeros((3, 3)))
            self.surfaces.clear()
            self._kept_at.clear()
        step = between(before, self.pose)
        self._keep_if_due(scan, rays.scan.sensor, seconds)
        covariance, information = np.empty((2, 3, 3))
        size = math.hypot(step[0], step[1]) + abs(step[2])
        _drift(
            found.information,
            (before[2], heading - before[2]),
            variances,
            max(size, 1e-4) / _DRIFT_LENGTH,
            information,
            covariance,
        )
        self._note_speed(step, wheels, seconds, information[0, 0] > _FIRM**-2)
        return Motion(step, covariance, information, discontinuity)

    def _realigned(self, scan: Outline, best: Match, prior: Pose, trust: Array, others: list[Pose]) -> Match:
        """The wheels may be off by more than a match reaches."""
        turns, shifts = (each.ravel() for each in np.meshgrid(_TURNS, _SHIFTS))
        poses = np.column_stack(
            [prior[0] + shifts * math.cos(prior[2]), prior[1] + shifts * math.sin(prior[2]), prior[2] + turns]
        )
        likeliest = np.argsort(-self.surfaces.overlaps(scan, poses))[:3]

        def worth(match: Match) -> float:
            off = np.subtract(match.pose, prior)
            off[2] = math.remainder(off[2], math.tau)
            return match.agreed - match.vanished - match.appeared - 0.5 * math.log1p(off @ trust @ off / 4)

        for start in [*others, *map(tuple, poses[likeliest].tolist())]:
            best = max(best, self.surfaces.match(scan, start, prior, trust, self.clock), key=worth)
        return best

    def _note_speed(self, step: Pose, wheels: Pose | None, seconds: float, firm: bool) -> None:
        if seconds > 0:
            share = min(seconds / 0.2, 1.0)
            x, y, turn = (old + share * (new / seconds - old) for old, new in zip(self.velocity, step, strict=True))
            self.velocity = (x, y, turn)
        if wheels is not None:
            keep = math.exp(-seconds / _SLIP_TIME)
            shown = firm or (self.slipping and wheels == IDENTITY)  # wheels that turn are the better guess
            self._missed = (
                keep * self._missed[0] + shown * (step[0] - wheels[0]),
                keep * self._missed[1] + shown * (step[1] - wheels[1]),
            )
            self._travel = (
                keep * self._travel
                + max(math.hypot(step[0], step[1]), math.hypot(wheels[0], wheels[1]))
                + abs(step[2]) / 2
            )
            self.slipping = math.hypot(*self._missed) > _SLIP + _SLIP_SHARE * self._travel

    def _keep_if_due(self, scan: Outline, sensor: str, seconds: float) -> None:
        self._seconds += seconds
        pose, then = self._kept_at.get(sensor, (self.pose, -math.inf))
        x, y, turn = between(pose, self.pose)
        if max(math.hypot(x, y), abs(turn), (self._seconds - then) / 10) < _KEEP_AFTER:
            return
        if len(self._kept_at) > _MOST_SENSORS:
            self._kept_at.clear()
        if then > -math.inf:
            self.clock += max(math.hypot(x, y), abs(turn) / 2, (self._seconds - then) / 20) / max(len(self._kept_at), 1)
        self._kept_at[sensor] = (self.pose, self._seconds)
        self.surfaces.add(scan, self.pose, self.clock)


@kernel
def _oriented(heading: float, values: Pose, matrix: Array) -> None:
    """The 3x3 with these values along a heading, across it, and for the turn."""
    cos, sin = math.cos(heading), math.sin(heading)
    matrix[:] = 0.0
    matrix[0, 0], matrix[1, 1] = (
        values[0] * cos * cos + values[1] * sin * sin,
        values[0] * sin * sin + values[1] * cos * cos,
    )
    matrix[0, 1] = matrix[1, 0] = (values[0] - values[1]) * cos * sin
    matrix[2, 2] = values[2]


@kernel
def _drift(
    matched: Array, headings: tuple[float, float], wheels: Pose, lengths: float, information: Array, covariance: Array
) -> None:
    """Turns the match's information into the base's frame, and fuses the drift that it implies with the wheels'."""
    cos, sin, m = math.cos(headings[0]), math.sin(headings[0]), matched
    information[0, 0] = cos * cos * m[0, 0] + 2 * cos * sin * m[0, 1] + sin * sin * m[1, 1]
    information[1, 1] = m[0, 0] + m[1, 1] - information[0, 0]
    information[0, 1] = information[1, 0] = cos * sin * (m[1, 1] - m[0, 0]) + (cos * cos - sin * sin) * m[0, 1]
    information[0, 2] = information[2, 0] = cos * m[0, 2] + sin * m[1, 2]
    information[1, 2] = information[2, 1] = cos * m[1, 2] - sin * m[0, 2]
    information[2, 2] = m[2, 2]
    _oriented(headings[1], (1 / (wheels[0] + 1e-8), 1 / (wheels[1] + 1e-8), 1 / (wheels[2] + 1e-8)), covariance)
    for j in range(3):
        for k in range(3):
            covariance[j, k] += information[j, k] / lengths
    a, b, c, d, e, f = (
        covariance[0, 0],
        covariance[0, 1],
        covariance[0, 2],
        covariance[1, 1],
        covariance[1, 2],
        covariance[2, 2],
    )
    xx, xy, xa = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / (a * xx + b * xy + c * xa)
    for k, value in enumerate((xx, xy, xa, xy, a * f - c * c, b * c - a * e, xa, b * c - a * e, a * d - b * b)):
        covariance[k // 3, k % 3] = value * scale
