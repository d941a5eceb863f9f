"""Stops the robot when cmd_vel falls silent, as a real base does. Gazebo's drive keeps its last command for ever."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from pf_localization.ros.common.subscriptions import best_effort

_TIMEOUT = 0.5  # simulated seconds


class WatchdogNode(Node):
    """The odometry's stamps are its clock: they follow a slow or paused simulation, at a tenth of /clock's cost."""

    def __init__(self) -> None:
        super().__init__("pf_localization_gazebo_watchdog")
        self._moving = False
        self._silent_since: float | None = None
        self._commands = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, best_effort(1))

    def _on_command(self, command: Any) -> None:
        self._moving, self._silent_since = command != Twist(), None

    def _on_odometry(self, odometry: Any) -> None:
        now = odometry.header.stamp.sec + odometry.header.stamp.nanosec * 1e-9
        if self._silent_since is None or now < self._silent_since:  # Gazebo's Reset turns the time back
            self._silent_since = now
        elif self._moving and now - self._silent_since > _TIMEOUT:
            self.get_logger().warning(f"no cmd_vel for {_TIMEOUT:g} s: stopping the robot")
            self._moving = False
            self._commands.publish(Twist())
