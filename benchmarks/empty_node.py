"""The baseline for the node's CPU: it subscribes to the same topics, and does nothing with them."""

from __future__ import annotations

import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from pf_localization.ros.common.program import run_node


def main() -> int:
    return run_node(_make_node)


def _make_node() -> rclpy.node.Node:
    node = rclpy.create_node("empty")
    node.create_subscription(TFMessage, "/tf", lambda _: None, 100)
    node.create_subscription(Odometry, "odom", lambda _: None, qos_profile_sensor_data)
    node.create_subscription(LaserScan, "scan", lambda _: None, qos_profile_sensor_data)
    return node
