"""What the node says about the pose: TF, the estimate, the particles and the status."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from std_msgs.msg import String

from pf_localization.driving.advice import Advice
from pf_localization.estimate import Status
from pf_localization.geometry import Array, Pose
from pf_localization.inputs.messages import PLANAR, Message
from pf_localization.ros.common import particle_bytes, tf
from pf_localization.ros.common.clock import LazyClock
from pf_localization.ros.common.poses import fill_pose, later_than
from pf_localization.ros.common.subscriptions import best_effort, latched
from pf_localization.ros.localizer.correction import Correction

try:
    from nav2_msgs.msg import ParticleCloud
except ImportError:
    ParticleCloud = None

_MOST_SHOWN = 20_000  # particles; a larger cloud is thinned, as its message would be megabytes long


class OutputTopics:
    def __init__(self, node: Any, clock: LazyClock) -> None:
        self.status: Status | None = None  # as last published
        self.broadcaster = tf.Broadcaster(node)
        self.correction = Correction(node, clock, self.broadcaster)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched())
        self._status = node.create_publisher(String, "localization_status", latched())
        self._advice = node.create_publisher(String, "localization_advice", latched())
        self._clouds = [node.create_publisher(PoseArray, "particlecloud", best_effort())]
        if ParticleCloud:
            self._clouds.append(node.create_publisher(ParticleCloud, "particle_cloud", best_effort()))
        self._pose_message = PoseWithCovarianceStamped()
        self._viewers = 0  # of the last cloud

    def publish_pose(self, frame: str, stamp: Message, map_from_base: Pose, covariance: Array) -> None:
        message = self._pose_message
        message.header.stamp, message.header.frame_id = later_than(stamp), frame
        fill_pose(message.pose.pose, map_from_base)
        full = np.zeros((6, 6))
        full[PLANAR] = covariance
        message.pose.covariance = full.ravel()
        self._pose.publish(message)

    def publish_status(self, status: Status) -> None:
        self.status = status
        self._status.publish(String(data=status.value))

    def publish_advice(self, advice: Advice) -> None:
        """Whoever holds the transform means to drive by it, as out of a lift."""
        if self.correction.held and advice is Advice.STOP:
            advice = Advice.SLOW
        self._advice.publish(String(data=advice.value))

    def has_new_viewer(self) -> bool:
        """Whether someone has subscribed to the particles since they were last published."""
        viewers = sum(publisher.get_subscription_count() for publisher in self._clouds)
        self._viewers = min(self._viewers, viewers)
        return viewers > self._viewers

    def publish_particles(self, frame: str, stamp: Message, particles: Callable[[], tuple[Array, Array]]) -> None:
        viewers = [publisher.get_subscription_count() for publisher in self._clouds]
        self._viewers = sum(viewers)
        if not self._viewers:
            return
        poses, weights = particles()
        if len(poses) > _MOST_SHOWN:
            shown = np.linspace(0, len(poses) - 1, _MOST_SHOWN).astype(int)
            poses, weights = poses[shown], weights[shown] / (weights[shown].sum() or 1.0)
        for publisher, count, with_weights in zip(self._clouds, viewers, (None, weights), strict=False):
            if count:
                publisher.publish(particle_bytes.serialize(stamp, frame, poses, with_weights))
