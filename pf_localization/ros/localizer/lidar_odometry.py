"""On a robot with no odometry, publishes the lidar's own: odom to base, and a nav_msgs/Odometry."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

from nav_msgs.msg import Odometry

from pf_localization.geometry import Pose, between, compose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message, frame_name
from pf_localization.inputs.pairing import Paired
from pf_localization.inputs.track import REWIND
from pf_localization.ros.common import tf
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.poses import fill_pose, stamp_of_reading
from pf_localization.ros.common.reading_topics import ReadingTopics
from pf_localization.ros.common.subscriptions import Inbox, best_effort

_LISTENING = 0.5  # seconds from the first reading, in which another publisher can make itself heard
_GONE = 2.0  # seconds of silence, after which the topic is free
_BASELINE = 0.08  # seconds; a velocity over less would be noise, and two lidars may fire at once
_REMEMBERED = 500  # of our own messages, which come back to us


class LidarOdometry:
    """It gives way to any other node that publishes the transform, and then to one that publishes the topic."""

    def __init__(self, node: Any, log: Log, readings: ReadingTopics, broadcaster: tf.Broadcaster) -> None:
        self._node, self._readings, self._broadcaster = node, readings, broadcaster
        topic = readings.pairing.settings.odom_topic
        self._publisher, self._message = node.create_publisher(Odometry, topic, 10), Odometry()
        self._inbox = Inbox(node, log, Odometry, topic, best_effort(), self._hear)
        self._inbox.gate.open = False
        self._sent: dict[tuple[str, int, int, float, float], None] = {}  # as a set that keeps its order
        self._recent: deque[tuple[float, Pose]] = deque(maxlen=50)
        self._listening_since = math.inf
        self._topic_taken = -math.inf  # when another publisher was last heard on it
        self._yielding = False
        readings.is_own = lambda link: self._is_own(link, link.transform.translation)

    def take(self, paired: Paired, odom_from_base: Pose | None) -> None:
        """Call it for each reading, with None until the filter runs."""
        now = time.monotonic()
        self._listening_since = min(self._listening_since, now)
        self._yielding = paired.tf_odometry is not None
        self._inbox.drain()
        if odom_from_base is None or paired.reading is None or paired.reading.stamp is None:
            return
        velocity = self._advance(paired.reading.stamp, odom_from_base)
        if velocity and not self._yielding and now - self._listening_since >= _LISTENING:
            self._publish(paired, odom_from_base, velocity)

    def trouble(self) -> str:
        odom, base = self._readings.pairing.frames
        if self._yielding:
            return (
                f"odom_source is lidar, but another node publishes TF from '{odom}' to '{base}' "
                f"({self._readings.senders.names()}), so the lidar's odometry is not published; turn that one off"
            )
        if time.monotonic() - self._topic_taken < _GONE:
            return (
                f"another node publishes {self._inbox.topic}, so the lidar's odometry is on TF alone; change odom_topic"
            )
        return ""

    def close(self) -> None:
        self._inbox.close()
        self._node.destroy_publisher(self._publisher)

    def _advance(self, stamp: float, odom_from_base: Pose) -> Pose | None:
        """The velocity in the base's frame. None for a reading that is no later than the last."""
        recent = self._recent
        if recent and stamp < recent[-1][0] - REWIND:
            recent.clear()
        if recent and stamp <= recent[-1][0]:
            return None
        then, before = next((each for each in reversed(recent) if stamp - each[0] >= _BASELINE), (stamp, None))
        recent.append((stamp, odom_from_base))
        if before is None:
            return 0.0, 0.0, 0.0
        step, seconds = between(before, odom_from_base), stamp - then
        forward, left, _ = compose((0.0, 0.0, -step[2] / 2), step)  # the chord, as seen halfway along the arc
        return forward / seconds, left / seconds, step[2] / seconds

    def _publish(self, paired: Paired, odom_from_base: Pose, velocity: Pose) -> None:
        pairing, message, stamp = self._readings.pairing, self._message, stamp_of_reading(paired)
        odom, base = pairing.frames
        line = pairing.tree.ancestry(base)
        top = line[line.index(odom) - 1] if odom in line else line[-1]  # a frame can have only one parent
        base_from_top = pairing.tree.lookup(base, top, paired.stamp) or rigid.IDENTITY
        odom_from_top = compose(odom_from_base, rigid.to_pose(base_from_top))
        self._remember(top, stamp, odom_from_top)
        self._broadcaster.send(odom, top, stamp, odom_from_top)
        if time.monotonic() - self._topic_taken < _GONE:
            return
        message.header.stamp, message.header.frame_id, message.child_frame_id = stamp, odom, base
        fill_pose(message.pose.pose, odom_from_base)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        self._remember(base, stamp, odom_from_base)
        self._publisher.publish(message)

    def _remember(self, child: str, stamp: Message, pose: Pose) -> None:
        self._sent[child, stamp.sec, stamp.nanosec, pose[0], pose[1]] = None
        if len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]

    def _hear(self, message: Message) -> None:
        if not self._is_own(message, message.pose.pose.position):
            self._topic_taken = time.monotonic()

    def _is_own(self, message: Message, place: Message) -> bool:
        stamp = message.header.stamp
        return (frame_name(message.child_frame_id), stamp.sec, stamp.nanosec, place.x, place.y) in self._sent
