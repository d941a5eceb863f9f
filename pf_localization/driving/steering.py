"""How fast to drive and turn, given where the target and the obstacles are in the base frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.driving.settings import DrivingSettings
from pf_localization.geometry import Array
from pf_localization.readings import Scan

_FACING = 0.35  # radians; further off the target than this, the robot turns on the spot
_SPEED_GAIN, _TURN_GAIN = 1.5, 2.5  # per second; low enough for a command that takes 0.2 s to act
_BRAKING_SHARE = 0.7  # of the acceleration limit; the rest absorbs that delay


class Velocity(NamedTuple):
    speed: float = 0.0
    turn_rate: float = 0.0


STOP = Velocity()


def toward(ahead: float, left: float, settings: DrivingSettings) -> Velocity:
    """Faces a point, drives to it, and comes to rest on it."""
    bearing = math.atan2(left, ahead)
    facing = max(0.0, 1 - (bearing / _FACING) ** 2)
    return Velocity(facing * speed_to_stop_in(math.hypot(ahead, left), settings), turn_by(bearing, settings).turn_rate)


def turn_by(angle: float, settings: DrivingSettings) -> Velocity:
    rate = _approach(abs(angle), _TURN_GAIN, settings.max_turn_rate, settings.max_turn_acceleration)
    return Velocity(0.0, math.copysign(rate, angle))


def speed_to_stop_in(distance: float, settings: DrivingSettings) -> float:
    return _approach(max(distance, 0.0), _SPEED_GAIN, settings.max_speed, settings.max_acceleration)


def ramp(last: Velocity, wanted: Velocity, dt: float, settings: DrivingSettings) -> Velocity:
    """As near to `wanted` as the limits of acceleration allow."""
    faster, sharper = settings.max_acceleration * dt, settings.max_turn_acceleration * dt
    return Velocity(
        min(max(wanted.speed, last.speed - faster), last.speed + faster),
        min(max(wanted.turn_rate, last.turn_rate - sharper), last.turn_rate + sharper),
    )


def free_travel(scan: Scan, radius: float) -> float | None:
    """How far a round robot can drive straight before it touches what the scan shows. None if the scan is blind.

    As in REP 117, +inf is open space, -inf is something too close to measure, and NaN says nothing.
    """
    ranges = np.where(np.isneginf(scan.ranges), max(scan.range_min, 0.0), scan.ranges)
    usable = (ranges >= scan.range_min) & (ranges > 0)
    if not usable.any():
        return None
    hits = np.flatnonzero(usable & (ranges < scan.range_max))
    ahead, left = _in_base_frame(scan, hits)[:2, :] * ranges[hits] + scan.mount[:2, 3:]
    in_the_way = (ahead > 0) & (np.abs(left) < radius) & (np.hypot(ahead, left) > radius)  # nearer is the robot itself
    return float((ahead[in_the_way] - np.sqrt(radius**2 - left[in_the_way] ** 2)).min(initial=math.inf))


def _in_base_frame(scan: Scan, rays: Array) -> Array:
    """The (3, n) directions of those rays."""
    angles = scan.angle_min + scan.angle_increment * rays
    return np.asarray(scan.mount[:3, :2] @ [np.cos(angles), np.sin(angles)])


def _approach(distance: float, gain: float, top_speed: float, acceleration: float) -> float:
    return min(top_speed, gain * distance, math.sqrt(2 * _BRAKING_SHARE * acceleration * distance))
