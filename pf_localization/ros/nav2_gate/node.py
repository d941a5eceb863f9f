"""Tells Nav2's behaviour trees whether they may drive, and gets the robot found while they may not.

Nav2's trees can use only their compiled nodes, so config/wait_for_tracking.xml borrows two stock ones.
IsBatteryCharging reads `localization_gate`, where "charging" stands for open. Spin calls our action `find_robot`.
"""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from pf_localization.driving.advice import JUMP, Advice
from pf_localization.ros.common.advice_topics import AdviceTopics
from pf_localization.ros.common.clock import LazyClock
from pf_localization.ros.common.fixed_parameters import declare
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, latched
from pf_localization.ros.nav2_gate.costmaps import Costmaps
from pf_localization.ros.nav2_gate.finding import Finding
from pf_localization.ros.nav2_gate.parameters import PARAMETERS
from pf_localization.ros.nav2_gate.speed_limit import SpeedLimiter

_OPEN = BatteryState.POWER_SUPPLY_STATUS_CHARGING
_CLOSED = BatteryState.POWER_SUPPLY_STATUS_NOT_CHARGING
_PERIOD = 0.2  # seconds; the condition does not ask for a latched message
_MARGIN = 0.3  # seconds, for a scan to reach TF
_NO_CLOCK_YET = 0.0  # ROS time until the first /clock arrives, which may be after a latched status


class GateNode(Node):
    """map→odom is dated transform_tolerance ahead, so Nav2 sees the old place for that long after a relocation.

    A path planned meanwhile would fail its goal. So the gate opens that much later, and closes for a jump too.
    """

    _gate: Any = None  # rclpy also destroys a node whose constructor failed

    def __init__(self) -> None:
        super().__init__("pf_localization_nav2_gate")
        values = declare(self, PARAMETERS)
        self._log = Log(self)
        self._delay = values["transform_tolerance"] + _MARGIN
        self._jump = values["update_min_d"] + JUMP
        self._ros_time = LazyClock(self)
        self._is_open = False
        self._steady_since: float | None = None  # None while there is no pose to drive by
        self._place: tuple[float, float] | None = None
        self._advice = AdviceTopics(self, self._log, self._close)
        self._costmaps = Costmaps(self, self._log)
        self._speed_limiter = SpeedLimiter(self, self._log, values["speed_limit_topic"])
        self._finding = Finding(self, self._log, self._ros_time, values, self._advice.current, lambda: self._is_open)
        self._gate = self.create_publisher(BatteryState, "localization_gate", 1)
        Inbox(self, self._log, PoseWithCovarianceStamped, "amcl_pose", latched(10), self._take_pose)
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        if self._gate:
            self._close()
            self._finding.close()
            self._speed_limiter.slow_down(False)
        super().destroy_node()

    def _take_pose(self, message: Any) -> None:
        """A localizer that gives advice says `stop` for a jump itself."""
        position = message.pose.pose.position
        before = self._place
        self._place = position.x, position.y
        if before and math.dist(before, self._place) > self._jump and not self._advice.is_given:
            self._close()

    def _tick(self) -> None:
        with self._log.surviving("the gate failed"):
            advice = self._advice.current()
            self._speed_limiter.slow_down(advice is Advice.SLOW)
            if advice in (None, Advice.STOP):
                self._close()
                return
            if not self._is_open and self._is_steady() and not self._finding.holds_the_gate:
                self._is_open = self._costmaps.clear()
                if self._is_open:
                    self._log.info("the gate is open")
            self._publish()

    def _is_steady(self) -> bool:
        now = self._ros_time.seconds()
        if self._steady_since in (None, _NO_CLOCK_YET) or now < self._steady_since:  # a simulator's time may go back
            self._steady_since = now
        return now - self._steady_since >= self._delay

    def _close(self) -> None:
        self._is_open = False
        self._steady_since = None
        self._costmaps.spoil()
        self._publish()

    def _publish(self) -> None:
        self._gate.publish(BatteryState(power_supply_status=_OPEN if self._is_open else _CLOSED))
