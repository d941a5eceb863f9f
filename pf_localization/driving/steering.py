"""How fast to drive and turn, given where the target and the obstacles are in the base frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.driving.settings import DrivingSettings

LONGEST_STEP = 0.2  # seconds; a late step may not make up for lost time with a jolt
_FACING = 0.35  # radians; further off the target than this, the robot turns on the spot
# Per second; low enough for a command that takes 0.2 s to act.
_SPEED_GAIN = 1.5
_TURN_GAIN = 2.5
_BRAKING_SHARE = 0.7  # of the acceleration limit; the rest absorbs that delay
_BRAKING_AIM = 0.03  # metres past the stopping point; aiming at the point itself would take for ever to get there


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


def limited(last: Velocity, wanted: Velocity, room: float, dt: float, settings: DrivingSettings) -> Velocity:
    """As near to `wanted` as the limits of acceleration and the room ahead allow. With no room, it may still turn."""
    speed = min(wanted.speed, speed_to_stop_in(room + _BRAKING_AIM, settings))
    speed = _changed(last.speed, speed, settings.max_acceleration * dt)
    turn_rate = _changed(last.turn_rate, wanted.turn_rate, settings.max_turn_acceleration * dt)
    return Velocity(speed if room > 0 else 0.0, turn_rate)


def _changed(last: float, wanted: float, most: float) -> float:
    return min(max(wanted, last - most), last + most)


def _approach(distance: float, gain: float, top_speed: float, acceleration: float) -> float:
    return min(top_speed, gain * distance, math.sqrt(2 * _BRAKING_SHARE * acceleration * distance))
