"""Repeats the localizer's status in the one form that a stock condition of every Nav2 release can read.

That condition is IsBatteryCharging, so "charging" stands for `tracking`. config/wait_for_tracking.xml waits on it.
"""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from pf_localization.ros.common.subscriptions import latched

_OPEN, _CLOSED = BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_NOT_CHARGING
_PERIOD = 0.2  # seconds; the condition does not ask for a latched message


class GateNode(Node):
    def __init__(self) -> None:
        super().__init__("pf_localization_nav2_gate")
        self._tracking = False
        self._gate = self.create_publisher(BatteryState, "localization_gate", 1)
        self._status = self.create_subscription(String, "localization_status", self._on_status, latched())
        self.create_timer(_PERIOD, self._on_timer)

    def _on_status(self, status: Any) -> None:
        self._tracking = status.data == "tracking"
        self._publish()

    def _on_timer(self) -> None:
        self._publish(heard=self.count_publishers(self._status.topic_name) > 0)

    def _publish(self, heard: bool = True) -> None:
        """A localizer that has ended is not tracking, whatever it said last."""
        self._gate.publish(BatteryState(power_supply_status=_OPEN if self._tracking and heard else _CLOSED))

    def destroy_node(self) -> None:
        self._publish(heard=False)
        super().destroy_node()
