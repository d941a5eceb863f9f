"""The look around: a slow drive that gives a lost robot new views. It steers by odometry and the lidar alone.

The drive is a chain of straight legs. Each heads for the best spot that the lidar shows a free way to. A spot is worth
more the better it tells the rival places apart (`viewpoints.py`), and the further it is from where the robot has been.
The second part matters most when the true place is not among the rivals. The way there counts against it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pf_localization.driving import steering
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints
from pf_localization.geometry import Array, between, transform_points, wrap

# These are choices of design. test/driving/test_look_and_go_on.py measures how they serve.
_TURN_RATE = 0.6  # rad/s
_BEARINGS = wrap(np.radians(np.arange(0, 360, 5)))  # of the spots. The first is straight ahead
_DISTANCES = np.array([0.4, 0.8, 1.4, 2.0, 3.0, 4.0, 6.0])  # metres, of the spots
_UNSEEN_ROOM = 1.0  # metres assumed free where no lidar sees. The robot turns there, and sees, before it drives
_ELBOW_ROOM = 0.1  # metres that a leg keeps from obstacles, where one can
LONGEST_LEG = 1.5  # metres, after which the spots are rated again
_ARRIVED = 0.15  # metres from the end of a leg
_SPARE_TIME = 4.0  # seconds that a leg may take beyond a half turn and its length. A collision monitor may hold it up
_NEW_GROUND = 4.0  # metres from the robot's trail, at which a spot counts as wholly new
_LEAST_CONTRAST = 0.1  # what any new view is worth, though the rivals agree on it
_OFF_FLOOR = 0.25  # what a spot is worth that no rival has on mapped floor, against one that all have
_HALVING_WAY = 3.0  # metres of way that halve a spot's worth
_METRES_A_RADIAN = 0.5  # what a turn adds to that way
_TRAIL_STEP = 0.25  # metres
_RETRY = 1.0  # seconds after which a robot with no free way looks for one again


class _Leg(NamedTuple):
    end: Array  # in the odometry frame
    spot: Array  # that it heads for
    deadline: float


class Look:
    def __init__(self, settings: DrivingSettings, surroundings: Surroundings, viewpoints: Viewpoints) -> None:
        self.corners: list[Array] = []  # where each leg began, in the odometry frame
        self._settings = replace(
            settings,
            max_speed=min(settings.max_speed, settings.look_speed),
            max_turn_rate=min(settings.max_turn_rate, _TURN_RATE),
        )
        self._surroundings = surroundings
        self._viewpoints = viewpoints
        self._trail: list[Array] = []  # where the robot has been, and the spots that it failed to get to
        self._leg: _Leg | None = None
        self._next_choice = -math.inf
        self._velocity = STOP

    def step(self, now: float, dt: float) -> Velocity:
        """The velocity to command. The odometry and the scans must be fresh."""
        here = np.array(self._surroundings.odom_from_base[:2])
        if not self._trail or math.dist(self._trail[-1], here) > _TRAIL_STEP:
            self._trail.append(here)
        obstacles = self._surroundings.remembered_obstacles()
        if self._leg and math.dist(self._leg.end, here) < _ARRIVED:
            self._leg = None
        if not self._leg and now >= self._next_choice:
            self._leg = self._choose_leg(now, obstacles)
            self._next_choice = now + _RETRY
            if self._leg:
                self.corners.append(here)
        self._velocity = self._follow(self._leg, now, dt, obstacles) if self._leg else STOP
        return self._velocity

    def pause(self) -> None:
        """Says that the robot has been stopped."""
        self._velocity = STOP

    def _choose_leg(self, now: float, obstacles: Array) -> _Leg | None:
        for margin in (_ELBOW_ROOM, 0.0):
            ways, steps = np.nonzero(self._room(obstacles, margin)[:, None] >= _DISTANCES)
            if len(ways):
                break
        else:
            return None
        bearings = _BEARINGS[ways]
        distances = _DISTANCES[steps]
        directions = np.column_stack([np.cos(bearings), np.sin(bearings)])
        odom_from_base = self._surroundings.odom_from_base
        spots = transform_points(odom_from_base, directions * distances[:, None])
        way = distances + _METRES_A_RADIAN * np.abs(bearings)
        best = int(np.argmax(self._worth(spots) / (1 + way / _HALVING_WAY)))

        length = min(distances[best], LONGEST_LEG)
        (end,) = transform_points(odom_from_base, directions[best, None] * length)
        seconds = math.pi / self._settings.max_turn_rate + length / self._settings.max_speed + _SPARE_TIME
        return _Leg(end, spots[best], now + seconds)

    def _room(self, obstacles: Array, margin: float) -> Array:
        """How far the robot may drive along each bearing."""
        outline = self._surroundings.outline
        room = outline.free_travel(obstacles, _BEARINGS, margin) - self._settings.stop_distance
        is_seen = self._surroundings.sees(_BEARINGS)
        room = np.minimum(room, np.where(is_seen, self._surroundings.reach, _UNSEEN_ROOM))
        if not is_seen[0]:
            room[0] = 0.0
        if not outline.can_turn(obstacles):
            room[1:] = 0.0
        return np.asarray(room)

    def _worth(self, spots: Array) -> Array:
        from_trail = np.linalg.norm(spots[:, None] - np.array(self._trail), axis=2).min(axis=1)
        novelty = np.minimum(from_trail / _NEW_GROUND, 1.0)
        outlook = self._viewpoints.rate(spots, self._surroundings.reach)
        safety = _OFF_FLOOR + (1 - _OFF_FLOOR) * outlook.on_floor
        return np.asarray(novelty * (_LEAST_CONTRAST + outlook.contrast) * safety)

    def _follow(self, leg: _Leg, now: float, dt: float, obstacles: Array) -> Velocity:
        surroundings = self._surroundings
        ahead, left, _ = between(surroundings.odom_from_base, (*leg.end, 0.0))
        wanted = steering.toward(ahead, left, self._settings)
        room = surroundings.travel_ahead(obstacles) - self._settings.stop_distance
        if not surroundings.sees(_BEARINGS[:1])[0]:
            room = 0.0
        can_turn = surroundings.outline.can_turn(obstacles)
        is_blocked = room <= 0 and abs(math.atan2(left, ahead)) < _BEARINGS[1] / 2
        if is_blocked or now > leg.deadline or not (can_turn or wanted.speed):
            self._trail.insert(0, leg.spot)
            self._leg = None
            return STOP
        velocity = steering.limited(self._velocity, wanted, room, dt, self._settings)
        return velocity if can_turn else velocity._replace(turn_rate=0.0)
