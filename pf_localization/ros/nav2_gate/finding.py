"""The action `find_robot`, which a behaviour tree calls while the gate is closed.

It waits and looks around (`driving/wait.py`). It succeeds once the gate is open, and fails when the wait is given up.
Its type is Nav2's Spin, since every release has a tree node for that. The goal's own fields mean nothing here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from nav2_msgs.action import Spin
from rclpy.action import ActionServer, CancelResponse
from rclpy.clock import Clock, ClockType

from pf_localization.driving.advice import Advice
from pf_localization.driving.outline import Outline
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import LONGEST_STEP, STOP, Velocity
from pf_localization.driving.wait import Phase, Wait
from pf_localization.ros.common.clock import LazyClock
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.reading_topics import topic_names
from pf_localization.ros.common.wiring import wiring_of
from pf_localization.ros.nav2_gate.goals import Goals
from pf_localization.ros.nav2_gate.parameters import DRIVING
from pf_localization.ros.nav2_gate.robot import COMMANDS, Senses, Wheels

# Error codes. Nav2 leaves those from 10,000 on to other packages.
NOT_FOUND = 10_700
LOCALIZER_SILENT = 10_701
NO_GOAL = 10_702

_PERIOD = 0.05  # seconds between two commands
_PLANNING_ROOM = 0.1  # metres around the robot that the map must have free; Nav2's cells are about 0.05 m
_MOST_MOVING_OFF = 20.0  # seconds, for a turn and a few metres. A robot that is off the map may never get back
_GOAL_DELAY = 5.0  # seconds by which a goal's status may come after its tree's call


class Finding:
    def __init__(
        self,
        node: Any,
        log: Log,
        clock: LazyClock,
        values: Mapping[str, Any],
        advice: Callable[[], Advice | None],
        is_open: Callable[[], bool],
    ) -> None:
        self.holds_the_gate = False  # whether the robot still looks around, although it is found
        self._moving_off = 0.0  # seconds for which it has
        self._log = log
        self._clock = clock
        self._advice = advice
        self._is_open = is_open
        self._settings = DrivingSettings(**{row.name: values[row.name] for row in DRIVING})
        footprint = values["footprint"].strip()
        is_round = footprint in ("", "[]")
        outline = Outline.circle(self._settings.robot_radius) if is_round else Outline.around(footprint)
        self._open_senses = partial(Senses, node, log, wiring_of(values), outline)
        self._senses: Senses | None = None
        self._wheels = Wheels(node)
        self._goals = Goals(node, log, topic_names(values["navigators"]))
        self._served: set[bytes] = set()  # the navigation goals that `_wait` is for
        self._wait = Wait(self._settings)
        self._call: Any = None  # the tree's goal handle
        self._is_new_call = False
        self._last_step = math.inf
        self._without_goal = 0.0  # seconds
        self._reported = ""
        self._timer = node.create_timer(_PERIOD, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._timer.cancel()
        self._server = ActionServer(
            node,
            Spin,
            "find_robot",
            execute_callback=lambda _: Spin.Result(),  # each call gets its own, in `_end`
            handle_accepted_callback=self._begin,
            cancel_callback=self._cancel,
        )

    def close(self) -> None:
        self._drive(STOP)
        self._server.destroy()

    def _begin(self, call: Any) -> None:
        if self._call:  # a tree that is halted within moments of calling cannot cancel
            self._end(NO_GOAL, "a newer call has taken over")
        self._call = call
        self._is_new_call = True
        self._last_step = math.inf
        self._without_goal = 0.0
        self._timer.reset()
        self._step()

    def _cancel(self, call: Any) -> Any:
        """The wheels stop now. The call can end only after this has returned, so at the next step."""
        if call is self._call:
            self._drive(STOP)
        return CancelResponse.ACCEPT

    def _step(self) -> None:
        if not self._call:
            return
        if self._call.is_cancel_requested or self._is_open():
            self._end()
            return
        now = self._clock.seconds()
        dt = min(max(now - self._last_step, 0.0), LONGEST_STEP)
        self._last_step = now
        self.holds_the_gate = False
        command = None
        with self._log.surviving("could not look around"):
            command = self._command(now, dt)
        self._drive(command or self._wait.stand(dt, "the look around has failed; see the warning before"))

        if self._without_goal > _GOAL_DELAY:
            self._end(NO_GOAL, "none of the actions in the parameter navigators has a goal")
        elif self._wait.phase is Phase.GIVEN_UP:
            self._log.error(f"giving up the goal: {self._wait.reason}")
            self._end(NOT_FOUND if self._advice() else LOCALIZER_SILENT, self._wait.reason)
            self._wait = Wait(self._settings)
        elif (line := f"{self._wait.phase.value}: {self._wait.reason}") != self._reported and self._wait.reason:
            self._reported = line
            self._log.info(line)

    def _command(self, now: float, dt: float) -> Velocity:
        goals = self._goals.active()
        if not goals:
            self._without_goal += dt
            return STOP
        if self._is_new_call and not goals <= self._served:  # a goal that replaces a waiting one takes its wait over
            self._wait = Wait(self._settings)
        self._served = goals
        self._is_new_call = False
        advice = self._advice()
        if advice is None:
            return self._wait.stand(dt, "the localizer is silent")
        if advice is not Advice.STOP and not self._must_move_off(dt):
            return self._wait.stand(dt, "Nav2 has yet to see the new pose")
        if self._settings.look_around and not self._wheels.connect():
            return self._wait.stand(dt, f"the robot is not found, and cannot look around as nothing takes {COMMANDS}")
        self._senses = self._senses or self._open_senses()
        self._senses.poll()
        return self._wait.search(now, dt, self._senses.surroundings, self._senses.viewpoints)

    def _must_move_off(self, dt: float) -> bool:
        """A look may end where the map has furniture that is gone. Nav2 cannot plan from there, so the look goes on."""
        senses = self._senses
        if senses and self._wait.look and self._moving_off < _MOST_MOVING_OFF:
            radius = senses.surroundings.outline.side + _PLANNING_ROOM
            self.holds_the_gate = senses.viewpoints.is_in_a_mapped_obstacle(senses.surroundings.odom_from_base, radius)
        if self.holds_the_gate:
            self._moving_off += dt
        return self.holds_the_gate

    def _drive(self, command: Velocity) -> None:
        self._wheels.drive(command, self._senses.base_frame if self._senses else "")

    def _end(self, error_code: int = 0, reason: str = "") -> None:
        self._drive(STOP)
        self._timer.cancel()
        self._wait.end()
        self.holds_the_gate = False
        self._moving_off = 0.0
        self._reported = ""
        if self._senses:
            self._senses.close()
            self._senses = None
        self._call.execute(partial(_answer, error_code, reason))
        self._call = None


def _answer(error_code: int, reason: str, call: Any) -> Any:
    result = Spin.Result()
    if call.is_cancel_requested:
        call.canceled()
    elif not error_code:
        call.succeed()
    else:
        call.abort()
        if hasattr(result, "error_code"):  # from Jazzy on
            result.error_code = error_code
        if hasattr(result, "error_msg"):
            result.error_msg = reason
    return result
