"""Watches the demo's nodes over DDS, and kidnaps the robot."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped, Twist
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from pf_localization.estimate import Status
from pf_localization.geometry import Pose, as_matrix
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message, rigid_of, scan_of, stamp_of
from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import Gate, best_effort, drain, latched
from pf_localization.settings import Settings
from pf_localization.sim.office import ROUTE
from pf_localization.sim.sensors import Lidar
from pf_localization.sim.story import KIDNAP_TO, Moment, Story

_QUEUE = 2000  # messages; a busy machine may hold this node up for seconds
_ANSWER_TIME = 0.25  # seconds after a scan by which the other nodes have answered it
_CLOUD_PERIOD = 0.3  # seconds; reading a cloud costs more than the localizer's whole update
_POSTDATING = Settings().transform_tolerance + 1e-3


class _Timeline:
    """A value that changes at known times, read in order."""

    def __init__(self, value: Any = None) -> None:
        self._value = value
        self._changes: deque[tuple[float, Any]] = deque()

    def add(self, time: float, value: Any) -> None:
        self._changes.append((time, value))

    def at(self, time: float, *, skip: bool = True) -> Any:
        """Without `skip`, each value is answered at least once, however soon the next one came."""
        while self._changes and self._changes[0][0] <= time:
            self._value = self._changes.popleft()[1]
            if not skip:
                break
        return self._value


class Observer(Node):
    """Puts messages together by their stamps. One that has no stamp is dated when it is read."""

    def __init__(self, namespace: str, story: Story, on_hearing_robot: Callable[[], None]) -> None:
        """`on_hearing_robot` is called once, when both the simulator and the driver have been heard."""
        super().__init__("demo", namespace=namespace, use_global_arguments=False, start_parameter_services=False)
        self._story, self._on_hearing_robot = story, on_hearing_robot
        self._heard_driver = self._heard_robot = self._kidnapped = False
        self._now = self._cloud_time = self._status_time = 0.0
        self._truth, self._odometry, self._map_from_odom = _Timeline(), _Timeline(), _Timeline()
        self._status, self._particles = _Timeline(), _Timeline()
        self._reached, self._stopped = _Timeline(0), _Timeline(-1.0)
        self._scans: deque[Message] = deque()
        self._kidnap = self.create_publisher(PoseStamped, "kidnap", 1)
        self._inputs = [
            self._subscribe(PoseStamped, "true_pose", _QUEUE, self._take_truth),
            self._subscribe(LaserScan, "scan", best_effort(_QUEUE), self._scans.append),
            self._subscribe(TFMessage, "tf", _QUEUE, self._take_transforms),
            self._subscribe(String, "localization_status", latched(_QUEUE), self._take_status),
            self._subscribe(Twist, "cmd_vel", _QUEUE, self._take_command),
            self._subscribe(Path, "route", latched(_QUEUE), self._take_route),
        ]
        self._cloud = self._subscribe(PoseArray, "particlecloud", best_effort(1), self._take_cloud)

    def catch_up(self) -> None:
        """Adds to the story what has happened since the last call."""
        for subscription, take in self._inputs:
            drain(subscription, take)
        if self._now - self._cloud_time > _CLOUD_PERIOD or self._now - self._status_time < _CLOUD_PERIOD:
            drain(*self._cloud)
        while self._scans and stamp_of(self._scans[0]) < self._now - _ANSWER_TIME:
            self._record(self._scans.popleft())
        if self._story.moments and self._heard_driver and not self._heard_robot:
            self._heard_robot = True
            self._on_hearing_robot()
        if self._story.time_to_kidnap and not self._kidnapped:
            self._kidnapped, destination = True, PoseStamped()
            fill_pose(destination.pose, KIDNAP_TO)
            self._kidnap.publish(destination)

    def _subscribe(self, kind: Any, topic: str, qos: Any, take: Callable[[Message], None]) -> tuple[Any, Any]:
        return self.create_subscription(kind, topic, lambda _: None, qos, callback_group=Gate()), take

    def _take_truth(self, message: Message) -> None:
        self._now = stamp_of(message)
        self._truth.add(self._now, _planar(message.pose.position, message.pose.orientation))

    def _take_transforms(self, message: Message) -> None:
        for link in message.transforms:
            pose = _planar(link.transform.translation, link.transform.rotation)
            if link.header.frame_id == "map":
                self._map_from_odom.add(stamp_of(link) - _POSTDATING, pose)
            else:
                self._odometry.add(stamp_of(link), pose)

    def _take_status(self, message: Message) -> None:
        self._status_time = self._now
        self._status.add(self._now, Status(message.data))

    def _take_command(self, message: Message) -> None:
        if message.linear.x == message.angular.z == 0:
            self._stopped.add(self._now, self._now)

    def _take_route(self, message: Message) -> None:
        self._heard_driver = True
        self._reached.add(stamp_of(message), len(ROUTE) - len(message.poses))

    def _take_cloud(self, message: Message) -> None:
        self._cloud_time = self._now
        self._particles.add(stamp_of(message), np.array([(p.position.x, p.position.y) for p in message.poses]))

    def _record(self, message: Message) -> None:
        time, moments = stamp_of(message), self._story.moments
        truth, odom_from_base = self._truth.at(time), self._odometry.at(time)
        if truth and odom_from_base:
            scan = scan_of(message, "scan")
            scan.mount = as_matrix(Lidar().mount)
            localizer = self._map_from_odom.at(time), self._status.at(time, skip=False), self._particles.at(time)
            driver = self._reached.at(time), bool(moments) and self._stopped.at(time) > moments[-1].time
            moments.append(Moment(time, truth, odom_from_base, scan, *localizer, *driver))


def _planar(position: Message, rotation: Message) -> Pose:
    return rigid.to_pose(rigid_of(position, rotation, "a pose"))
