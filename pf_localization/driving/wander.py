"""Motion that needs no pose, to give a search new views: look around, creep ahead, turn away from walls."""

from __future__ import annotations

import math

from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import Velocity

_CREEP_SPEED, _TURN_RATE = 0.15, 0.5
_WALL_NEAR, _WAY_OPEN = 0.2, 0.8  # metres of room at which it starts and stops turning away


class Wander:
    def __init__(self, settings: DrivingSettings) -> None:
        self._creep = Velocity(min(_CREEP_SPEED, settings.max_speed), 0.0)
        self._turn = Velocity(0.0, min(_TURN_RATE, settings.max_turn_rate))
        self._left_to_look = math.tau
        self._turning_away = False

    def step(self, room: float, dt: float) -> Velocity:
        """`room` is how far the robot may drive straight."""
        if self._left_to_look > 0:
            self._left_to_look -= self._turn.turn_rate * dt
            return self._turn
        self._turning_away = room < (_WAY_OPEN if self._turning_away else _WALL_NEAR)
        return self._turn if self._turning_away else self._creep
