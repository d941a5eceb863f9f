"""Publishes TF: through tf2_ros where it is installed, else the same messages by hand.

TF is read into inputs/tree.py and not into tf2's buffer, which replay cannot use and which interpolates across jumps.
"""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage

from pf_localization.geometry import Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message
from pf_localization.inputs.rigid import Rigid
from pf_localization.ros.common.subscriptions import latched

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Broadcaster:
    """Publishes planar poses or full transforms."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._moving = tf2_ros.TransformBroadcaster(node) if tf2_ros else _Plain(node, "/tf", QoSProfile(depth=100))
        self._message = TransformStamped()
        self._static: Any = None
        self._fixed: dict[str, TransformStamped] = {}

    def send(self, parent: str, child: str, stamp: Message, parent_from_child: Pose | Rigid) -> None:
        self._message.header.stamp = stamp
        self._moving.sendTransform([_fill(self._message, parent, child, parent_from_child)])

    def send_static(self, parent: str, child: str, stamp: Message, parent_from_child: Pose | Rigid) -> None:
        if self._static is None:
            node = self._node
            self._static = (
                tf2_ros.StaticTransformBroadcaster(node) if tf2_ros else _Plain(node, "/tf_static", latched())
            )
        self._fixed[child] = _fill(self._fixed.get(child) or TransformStamped(), parent, child, parent_from_child)
        self._fixed[child].header.stamp = stamp
        self._static.sendTransform(list(self._fixed.values()))  # Humble latches the last call alone


class _Plain:
    def __init__(self, node: Any, topic: str, qos: QoSProfile) -> None:
        self._publisher, self._message = node.create_publisher(TFMessage, topic, qos), TFMessage()

    def sendTransform(self, transforms: list[TransformStamped]) -> None:
        self._message.transforms = transforms
        self._publisher.publish(self._message)


def _fill(message: TransformStamped, parent: str, child: str, parent_from_child: Pose | Rigid) -> TransformStamped:
    values = rigid.from_pose(parent_from_child) if len(parent_from_child) == 3 else parent_from_child
    place, turn = message.transform.translation, message.transform.rotation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, values)
    message.header.frame_id, message.child_frame_id = parent, child
    return message
