"""Shows the status as a coloured word beside the estimate, since RViz has no display for a string."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Point, PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, String
from visualization_msgs.msg import Marker, MarkerArray

from pf_localization.ros.common.subscriptions import latched

_COLOURS = {"tracking": (0.0, 0.55, 0.25), "searching": (0.9, 0.55, 0.0), "lost": (0.85, 0.1, 0.1)}
_SIZE = 0.4  # metres: the height of the letters


class MarkerNode(Node):
    def __init__(self) -> None:
        super().__init__("pf_localization_status_marker")
        self._marker = Marker(ns="status", type=Marker.TEXT_VIEW_FACING)
        self._marker.header.frame_id = "map"  # at its origin, until there is an estimate
        self._marker.scale.z = _SIZE
        self._markers = self.create_publisher(MarkerArray, "localization_status_marker", latched())
        self.create_subscription(String, "localization_status", self._on_status, latched())
        self.create_subscription(PoseWithCovarianceStamped, "amcl_pose", self._on_pose, latched())

    def _on_status(self, status: Any) -> None:
        red, green, blue = _COLOURS.get(status.data, _COLOURS["lost"])
        self._marker.text, self._marker.color = status.data, ColorRGBA(r=red, g=green, b=blue, a=1.0)
        self._publish()

    def _on_pose(self, pose: Any) -> None:
        place = pose.pose.pose.position
        self._marker.header.frame_id = pose.header.frame_id
        self._marker.pose.position = Point(x=place.x, y=place.y + 1.5 * _SIZE, z=1.0)
        self._publish()

    def _publish(self) -> None:
        if self._marker.text:
            self._markers.publish(MarkerArray(markers=[self._marker]))
