"""The seam to TF: tf2_ros where it is installed, else the same messages through our own tree."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from pf_localization.geometry import Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message, rigid_of
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.tree import TransformTree
from pf_localization.ros.common.subscriptions import latched

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

BACKEND = "tf2_ros" if tf2_ros else "the built-in transform tree"


def new_tree() -> TransformTree:
    return _Tf2Tree() if tf2_ros else TransformTree()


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


class _Tf2Tree(TransformTree):
    """tf2 answers. Our tree still knows the names and spans, and stands in where tf2 refuses or would cross a jump."""

    def __init__(self) -> None:
        super().__init__()
        self._buffer = tf2_ros.BufferCore()
        self._message = TransformStamped()

    def add(self, parent: str, child: str, stamp: float | None, parent_from_child: Rigid) -> None:
        known, version, track = child in self.parents, self.version, self._tracks.get(child)
        newest = track.newest if track else -1.0
        super().add(parent, child, stamp, parent_from_child)
        if (known and version != self.version) or (track and track.newest < newest):
            self._restart()
        if stamp is None or stamp > max(newest, 0.0):  # tf2 prints a warning for each old or repeated stamp
            self._tell(parent, child, stamp, parent_from_child)

    def rewind(self, now: float) -> None:
        super().rewind(now)
        self._restart()

    def lookup(self, target: str, source: str, stamp: float) -> Rigid | None:
        tracks = self.tracks(target, source)
        if (
            tracks is None
            or target == source
            or not 0 < stamp < 2**31
            or any(t.jumps_between(stamp, stamp) for t in tracks)
        ):
            return super().lookup(target, source, stamp)
        try:
            found = self._buffer.lookup_transform_core(target, source, Time(nanoseconds=round(stamp * 1e9))).transform
        except tf2_ros.TransformException:
            return super().lookup(target, source, stamp)
        return rigid_of(found.translation, found.rotation, f"TF from '{target}' to '{source}'")

    def _restart(self) -> None:
        self._buffer = tf2_ros.BufferCore()
        for child, parent_from_child in self._fixed.items():
            self._tell(self.parents[child], child, None, parent_from_child)

    def _tell(self, parent: str, child: str, stamp: float | None, parent_from_child: Rigid) -> None:
        message = _fill(self._message, parent, child, parent_from_child)
        seconds, message.header.stamp.nanosec = divmod(round((stamp or 0) * 1e9), 10**9)
        message.header.stamp.sec = min(seconds, 2**31 - 1)
        (self._buffer.set_transform_static if stamp is None else self._buffer.set_transform)(message, "pf_localization")


def _fill(message: TransformStamped, parent: str, child: str, parent_from_child: Pose | Rigid) -> TransformStamped:
    values = rigid.from_pose(parent_from_child) if len(parent_from_child) == 3 else parent_from_child
    place, turn = message.transform.translation, message.transform.rotation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, values)
    message.header.frame_id, message.child_frame_id = parent, child
    return message
