"""Repeats the localizer's status in the one form that a stock condition of every Nav2 release can read.

That condition is IsBatteryCharging, so "charging" stands for `tracking`. config/wait_for_tracking.xml waits on it.
"""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from pf_localization.ros.common.clock import LazyClock
from pf_localization.ros.common.fixed_parameters import declare
from pf_localization.ros.common.subscriptions import latched
from pf_localization.ros.nav2_gate.parameters import PARAMETERS

_OPEN, _CLOSED = BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_NOT_CHARGING
_PERIOD = 0.2  # seconds; the condition does not ask for a latched message
_MARGIN = 0.3  # seconds, for a scan to reach TF
_NO_CLOCK_YET = 0.0  # ROS time until the first /clock arrives, which may be after a latched status
_JUMP = 0.75  # metres beyond an update's own step; Nav2's controller gives up on a path much further away


class GateNode(Node):
    """map→odom is dated transform_tolerance ahead, so Nav2 sees the old place for that long after a relocation.

    A path planned meanwhile would fail its goal. So the gate opens that much later, and closes for a jump too.
    """

    def __init__(self) -> None:
        super().__init__("pf_localization_nav2_gate")
        values = declare(self, PARAMETERS)
        self._delay, self._jump = values["transform_tolerance"] + _MARGIN, values["update_min_d"] + _JUMP
        self._ros_time = LazyClock(self)
        self._steady_since: float | None = None  # None unless the status is `tracking`
        self._place: tuple[float, float] | None = None
        self._gate = self.create_publisher(BatteryState, "localization_gate", 1)
        self._status = self.create_subscription(String, "localization_status", self._on_status, latched(10))
        self.create_subscription(PoseWithCovarianceStamped, "amcl_pose", self._on_pose, latched(10))
        self.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_status(self, status: Any) -> None:
        self._steady_since = self._ros_time.seconds() if status.data == "tracking" else None
        self._publish()

    def _on_pose(self, pose: Any) -> None:
        before, self._place = self._place, (pose.pose.pose.position.x, pose.pose.pose.position.y)
        if before and self._steady_since is not None and math.dist(before, self._place) > self._jump:
            self._steady_since = self._ros_time.seconds()
            self._publish()

    def _publish(self) -> None:
        now = self._ros_time.seconds()
        is_open = False
        if self._steady_since == _NO_CLOCK_YET:
            self._steady_since = now
        # A localizer that has ended is not tracking, whatever it said last.
        if self._steady_since is not None and self.count_publishers(self._status.topic_name):
            self._steady_since = min(self._steady_since, now)  # a simulator's time may go back
            is_open = now - self._steady_since >= self._delay
        self._gate.publish(BatteryState(power_supply_status=_OPEN if is_open else _CLOSED))

    def destroy_node(self) -> None:
        self._gate.publish(BatteryState(power_supply_status=_CLOSED))
        super().destroy_node()
