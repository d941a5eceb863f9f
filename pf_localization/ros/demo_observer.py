"""Watches the demo's nodes over DDS, and kidnaps the robot."""

from __future__ import annotations

from collections import deque

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped, Twist
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from pf_localization.estimate import Status
from pf_localization.geometry import Array, Pose, as_matrix
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message, rigid_of, scan_of, stamp_of
from pf_localization.ros.outputs import fill_pose
from pf_localization.ros.topics import best_effort, latched
from pf_localization.sim.office import ROUTE
from pf_localization.sim.sensors import Lidar
from pf_localization.sim.story import KIDNAP_TO, Moment, Story

_CLOUD_PERIOD = 0.3  # seconds; reading a cloud costs more than the localizer's whole update


class Observer(Node):
    def __init__(self, namespace: str, story: Story) -> None:
        super().__init__("demo", namespace=namespace, use_global_arguments=False, start_parameter_services=False)
        self._story = story
        self._status: Status | None = None
        self._map_from_odom: Pose | None = None
        self._particles: Array | None = None
        self._unread_cloud, self._cloud_time = b"", 0.0
        self._reached, self._kidnapped = 0, False
        self._truths: dict[float, Pose] = {}
        self._odometry: dict[float, Pose] = {}
        self._scans: deque[Message] = deque(maxlen=5)
        self._kidnap = self.create_publisher(PoseStamped, "kidnap", 1)
        self.create_subscription(String, "localization_status", self._take_status, latched(10))
        self.create_subscription(Twist, "cmd_vel", self._take_command, 10)
        self.create_subscription(TFMessage, "tf", self._take_transforms, 100)
        self.create_subscription(Path, "route", self._take_route, latched())
        self.create_subscription(PoseArray, "particlecloud", self._take_cloud, best_effort(1), raw=True)
        self.create_subscription(PoseStamped, "true_pose", self._take_truth, 10)
        self.create_subscription(LaserScan, "scan", self._take_scan, best_effort())

    def _take_status(self, message: Message) -> None:
        self._status = Status(message.data)

    def _take_command(self, message: Message) -> None:
        self._story.commands.append((self._status, message.linear.x, message.angular.z))

    def _take_transforms(self, message: Message) -> None:
        for link in message.transforms:
            pose = _planar(link.transform.translation, link.transform.rotation)
            if link.header.frame_id == "map":
                self._map_from_odom = pose
            else:
                self._odometry[stamp_of(link)] = pose

    def _take_route(self, message: Message) -> None:
        self._reached = len(ROUTE) - len(message.poses)

    def _take_cloud(self, data: bytes) -> None:
        self._unread_cloud = data

    def _take_truth(self, message: Message) -> None:
        self._truths[stamp_of(message)] = _planar(message.pose.position, message.pose.orientation)

    def _take_scan(self, message: Message) -> None:
        """A scan is recorded when the next one comes, by when the localizer has answered it."""
        while self._scans and (time := stamp_of(self._scans[0])) <= max(self._truths, default=0.0):
            if time > max(self._odometry, default=0.0):
                break
            scan = self._scans.popleft()
            if time in self._truths and time in self._odometry:
                self._record(time, scan)
        self._scans.append(message)

    def _record(self, time: float, message: Message) -> None:
        if self._unread_cloud and time - self._cloud_time > _CLOUD_PERIOD:
            poses = deserialize_message(self._unread_cloud, PoseArray).poses
            self._particles = np.array([(pose.position.x, pose.position.y) for pose in poses])
            self._unread_cloud, self._cloud_time = b"", time
        scan = scan_of(message, "scan")
        scan.mount = as_matrix(Lidar().mount)
        heard = self._map_from_odom, self._status, self._particles, self._reached
        self._story.moments.append(Moment(time, self._truths[time], self._odometry[time], scan, *heard))
        if self._story.time_to_kidnap and not self._kidnapped:
            self._kidnapped, destination = True, PoseStamped()
            fill_pose(destination.pose, KIDNAP_TO)
            self._kidnap.publish(destination)


def _planar(position: Message, rotation: Message) -> Pose:
    return rigid.to_pose(rigid_of(position, rotation, "a pose"))
