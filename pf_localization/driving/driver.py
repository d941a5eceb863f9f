"""Drives through waypoints by the estimated pose, and stops whenever that is not safe."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum

import numpy as np

from pf_localization.driving import steering
from pf_localization.driving.advice import SLOW_SHARE, Advice
from pf_localization.driving.look import LONGEST_LEG
from pf_localization.driving.outline import Outline
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints
from pf_localization.driving.wait import Phase, Wait
from pf_localization.driving.waypoints import Waypoint
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, transform_points, wrap

_CLEAR_AGAIN = 0.05  # metres of room after which a blocked robot moves on, so that range noise cannot nudge it


class State(str, Enum):
    IDLE = "idle"  # no waypoint is left
    DRIVING = "driving"
    BLOCKED = "blocked"  # by an obstacle ahead
    WAITING = "waiting"  # for a pose to drive by
    LOOKING = "looking"  # driving about to be found
    STALE = "stale"  # an input is missing or old
    SETTLING = "settling"  # looking with no need for a waypoint, since `settle_search` asks for it
    FAILED = "failed"  # it has given up its waypoints


class Driver:
    """Give it each input as it comes, with its time in seconds, and call `step` at a steady rate.

    Odometry and scans go to `surroundings`. The map and the particles go to `viewpoints`.
    """

    def __init__(self, settings: DrivingSettings, route: Iterable[Waypoint] = ()) -> None:
        self.settings = settings
        self.surroundings = Surroundings(Outline.circle(settings.robot_radius))
        self.viewpoints = Viewpoints()
        self.status: Status | None = None  # the localizer's
        self.advice: Advice | None = None  # None while the localizer is silent
        self.state = State.IDLE
        self.reason = ""  # why the robot does not drive on
        self._slow_settings = replace(settings, max_speed=max(SLOW_SHARE * settings.max_speed, 0.01))
        self._settling: Wait | None = None
        self._wait = Wait(settings)
        self._has_started = False  # whether every input has ever been there
        self._velocity = STOP
        self._last_step = math.inf
        self._map_from_odom = IDENTITY
        self._correction_time = -math.inf
        self.follow(route)

    def follow(self, route: Iterable[Waypoint]) -> None:
        """Replaces the waypoints that are left. A wait for a pose goes on, or resent goals would keep it young."""
        self.route = deque(route)
        self._way_back: deque[Waypoint] = deque()  # from a look around, to where the next waypoint is in reach
        self._in_position = False  # at the next waypoint, with only its heading to go
        self._failure = ""
        if self.state not in (State.WAITING, State.LOOKING):
            self._wait = Wait(self.settings)
        elif self._wait.look:
            self._wait.look.corners.clear()

    def add_correction(self, time: float, map_from_odom: Pose) -> None:
        self._correction_time = time
        self._map_from_odom = map_from_odom

    def step(self, now: float) -> Velocity:
        """The velocity to command. A stop for safety is immediate; everything else keeps to the limits."""
        dt = min(max(now - self._last_step, 0.0), steering.LONGEST_STEP)
        self._last_step = now
        if self.advice and not self.surroundings.stale_input(now, self.settings.input_timeout):
            self._has_started = True
        if self.route or self.status is not Status.SEARCHING or self.advice is not Advice.STOP:
            self._settling = None
        elif self.settings.settle_search and self._has_started:
            self._settling = self._settling or Wait(replace(self.settings, look_around=True))

        if self.route:
            self._velocity = self._go_on(now, dt)
            if self._wait.phase is Phase.GIVEN_UP:
                self._give_up()
        else:
            self._velocity = self._idle(now, dt)
        return self._velocity

    def _idle(self, now: float, dt: float) -> Velocity:
        if self._failure:
            self._report(State.FAILED, self._failure)
            return STOP
        if self._settling and self._settling.phase is not Phase.GIVEN_UP:
            self._report(State.SETTLING)
            return self._settling.search(now, dt, self.surroundings, self.viewpoints)
        self._report(State.IDLE)
        if self.advice in (None, Advice.STOP):
            return STOP
        return steering.limited(self._velocity, STOP, self._room(), dt, self.settings)

    def _go_on(self, now: float, dt: float) -> Velocity:
        waited = dt if self._has_started else 0.0  # the robot's drivers may be started long after this one
        if self.advice is None:
            self._report(State.WAITING, "the localizer is silent")
            return self._wait.stand(waited, self.reason)
        if self.advice is Advice.STOP:
            velocity = self._wait.search(now, waited, self.surroundings, self.viewpoints)
            self._report(State.LOOKING if self._wait.phase is Phase.LOOKING else State.WAITING, self._wait.reason)
            return velocity
        if stale := self._stale_input(now):
            self._report(State.STALE, f"no {stale} is within input_timeout of this node's clock")
            return self._wait.stand(waited, self.reason)

        if self._wait.look:
            self._way_back = self._retrace(self._wait.look.corners)
        self._wait.end()
        wanted = self._pursue()
        room = self._room()
        if wanted.speed > 0 and room <= (_CLEAR_AGAIN if self._velocity.speed == 0 else 0.0):
            self._report(State.BLOCKED)
            self._wait.stand(dt, "an obstacle blocks the way")
            room = 0.0
        else:
            self._report(State.DRIVING)
        return steering.limited(self._velocity, wanted, room, dt, self.settings)

    def _give_up(self) -> None:
        reason = self._wait.reason
        self._report(State.FAILED, reason)
        self.follow(())
        self._failure = reason
        self._velocity = STOP

    def _report(self, state: State, reason: str = "") -> None:
        self.state = state
        self.reason = reason

    def _stale_input(self, now: float) -> str:
        if stale := self.surroundings.stale_input(now, self.settings.input_timeout):
            return stale
        return "" if abs(now - self._correction_time) <= self.settings.input_timeout else "map to odom transform"

    def _room(self) -> float:
        """How far the robot may drive straight."""
        return self.surroundings.travel_ahead(self.surroundings.obstacles()) - self.settings.stop_distance

    def _retrace(self, corners: list[Array]) -> deque[Waypoint]:
        """The corners of a look around, backwards, until the map shows a straight way to the next waypoint."""
        here = self.surroundings.odom_from_base[:2]
        places = transform_points(self._map_from_odom, np.array([here, *reversed(corners)]))
        goal = np.array(self.route[0][:2])
        is_clear = (self.viewpoints.is_clear(place, goal, self.settings.robot_radius) for place in places)
        last = next((index for index, clear in enumerate(is_clear) if clear), len(places) - 1)
        return deque(Waypoint(x, y) for x, y in places[1 : last + 1].tolist())

    def _pursue(self) -> Velocity:
        pose = compose(self._map_from_odom, self.surroundings.odom_from_base)
        if self._way_back and math.dist(pose[:2], self._way_back[0][:2]) > 2 * LONGEST_LEG:  # it was carried off
            self._way_back.clear()
        waypoints = self._way_back or self.route
        goal = waypoints[0]
        ahead, left, _ = between(pose, (goal.x, goal.y, 0.0))
        # Once there, the estimate may wobble or the turn may shift the robot a little without a new approach.
        tolerance = self.settings.goal_tolerance * (2 if self._in_position else 1)
        self._in_position = math.hypot(ahead, left) <= tolerance
        if not self._in_position:
            return steering.toward(ahead, left, self.settings if self.advice is Advice.GO else self._slow_settings)
        if goal.yaw is not None and abs(turn := wrap(goal.yaw - pose[2])) > self.settings.yaw_tolerance:
            return steering.turn_by(turn, self.settings)
        if waypoints is self.route:
            self._wait = Wait(self.settings)
        waypoints.popleft()
        self._in_position = False
        return STOP
