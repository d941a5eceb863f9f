"""Drives through waypoints by the estimated pose, and stops whenever that is not safe."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from enum import Enum

from pf_localization.driving import steering
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.wander import Wander
from pf_localization.driving.waypoints import Waypoint
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Pose, between, compose, wrap
from pf_localization.readings import Scan

_LONGEST_STEP = 0.2  # seconds; a late step may not make up for lost time with a jolt
_CLEAR_AGAIN = 0.05  # metres of room after which a blocked robot moves on, so that range noise cannot nudge it
_BRAKING_AIM = 0.03  # metres past the stopping point; aiming at the point itself would take for ever to get there


class State(str, Enum):
    IDLE = "idle"  # no waypoint is left
    DRIVING = "driving"
    BLOCKED = "blocked"  # by an obstacle ahead
    WAITING = "waiting"  # for the status `tracking`
    STALE = "stale"  # an input is missing or old
    SETTLING = "settling"  # turning and creeping while the localizer searches


class Driver:
    """Give it each input as it comes, with its time in seconds, and call `step` at a steady rate."""

    def __init__(self, settings: DrivingSettings, route: Iterable[Waypoint] = ()) -> None:
        self.settings = settings
        self.status: Status | None = None  # the localizer's
        self.state = State.IDLE
        self.reason = ""  # what is stale, or what the status is
        self._velocity, self._last_step = STOP, math.inf
        self._odom_from_base = self._map_from_odom = IDENTITY
        self._odometry_time = self._correction_time = -math.inf
        self._scans: dict[str, tuple[float, float]] = {}  # each lidar's time and free travel
        self._wander = Wander(settings)
        self.follow(route)

    def follow(self, route: Iterable[Waypoint]) -> None:
        """Replaces the waypoints that are left."""
        self.route = deque(route)
        self._in_position = False  # at the next waypoint, with only its heading to go

    def add_odometry(self, time: float, odom_from_base: Pose) -> None:
        self._odometry_time, self._odom_from_base = time, odom_from_base

    def add_correction(self, time: float, map_from_odom: Pose) -> None:
        self._correction_time, self._map_from_odom = time, map_from_odom

    def add_scan(self, time: float, scan: Scan) -> None:
        if (travel := steering.free_travel(scan, self.settings.robot_radius)) is not None:
            self._scans[scan.sensor] = time, travel

    def step(self, now: float) -> Velocity:
        """The velocity to command. A stop for safety is immediate; everything else keeps to the limits."""
        dt, self._last_step = min(max(now - self._last_step, 0.0), _LONGEST_STEP), now
        self.state, self.reason = self._judge(now)
        if self.state is State.SETTLING:
            wanted = self._wander.step(self._room(), dt)
        else:
            self._wander = Wander(self.settings)
            wanted = self._pursue() if self.state is State.DRIVING else STOP
        coasting = self.state is State.IDLE and self.status is Status.TRACKING
        may_move = coasting or self.state in (State.DRIVING, State.BLOCKED, State.SETTLING)
        self._velocity = self._limited(wanted, dt) if may_move else STOP
        return self._velocity

    def _limited(self, wanted: Velocity, dt: float) -> Velocity:
        """By the acceleration and by the room ahead. A round robot with no room may still turn."""
        room = self._room()
        speed = min(wanted.speed, steering.speed_to_stop_in(room + _BRAKING_AIM, self.settings))
        velocity = steering.ramp(self._velocity, wanted._replace(speed=speed), dt, self.settings)
        return velocity._replace(speed=0.0) if room <= 0 or self.state is State.BLOCKED else velocity

    def _judge(self, now: float) -> tuple[State, str]:
        settling = self.settings.settle_search and self.status is Status.SEARCHING
        if not (self.route or settling):
            return State.IDLE, ""
        if not (settling or self.status is Status.TRACKING):
            return State.WAITING, f"the localizer is {self.status or 'silent'}"
        times = {"odometry": self._odometry_time, "usable scan": -math.inf}
        if self._scans:
            times["usable scan"] = min(time for time, _ in self._scans.values())
        if not settling:
            times["map to odom transform"] = self._correction_time
        for name, time in times.items():
            if not abs(now - time) <= self.settings.input_timeout:
                return State.STALE, f"no {name} is within input_timeout of this node's clock"
        return State.SETTLING if settling else State.DRIVING, ""

    def _room(self) -> float:
        """How far the robot may drive straight."""
        return min((travel for _, travel in self._scans.values()), default=0.0) - self.settings.stop_distance

    def _pursue(self) -> Velocity:
        goal, pose = self.route[0], compose(self._map_from_odom, self._odom_from_base)
        ahead, left, _ = between(pose, (goal.x, goal.y, 0.0))
        # Once there, the estimate may wobble or the turn may shift the robot a little without a new approach.
        tolerance = self.settings.goal_tolerance * (2 if self._in_position else 1)
        self._in_position = math.hypot(ahead, left) <= tolerance
        if not self._in_position:
            return self._unless_blocked(steering.toward(ahead, left, self.settings))
        if goal.yaw is not None and abs(turn := wrap(goal.yaw - pose[2])) > self.settings.yaw_tolerance:
            return steering.turn_by(turn, self.settings)
        self.route.popleft()
        self._in_position = False
        return STOP

    def _unless_blocked(self, wanted: Velocity) -> Velocity:
        if wanted.speed > 0 and self._room() <= (_CLEAR_AGAIN if self._velocity.speed == 0 else 0.0):
            self.state = State.BLOCKED
        return wanted
