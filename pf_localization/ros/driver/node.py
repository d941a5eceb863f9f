"""The waypoint driver as a node."""

from __future__ import annotations

import contextlib
import math
import time

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Header, String

from pf_localization.driving import settings as driving
from pf_localization.driving.advice import Advice
from pf_localization.driving.driver import Driver, State
from pf_localization.driving.settings import STAMPED
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.waypoints import Waypoint, read_waypoints
from pf_localization.errors import InputError
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message, frame_name, rigid_of, stamp_of
from pf_localization.inputs.pairing import Paired
from pf_localization.ros.common import velocity
from pf_localization.ros.common.advice_topics import AdviceTopics
from pf_localization.ros.common.clock import LazyClock, PacedTimer
from pf_localization.ros.common.fixed_parameters import declare
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.look_inputs import RivalTopics, feed_odometry, feed_scans
from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.reading_topics import ReadingTopics
from pf_localization.ros.common.subscriptions import Inbox, latched
from pf_localization.ros.common.wiring import wiring_of
from pf_localization.ros.driver.parameters import PARAMETERS, WAYPOINTS

_PERIOD = 0.05  # seconds between two commands
_PARTING_STOPS = 10  # zero commands that an idle driver sends before it leaves cmd_vel to others
_MOST_SHOWN = 500  # waypoints on the `route` topic


class DriverNode(Node):
    _stops_left = 0  # rclpy also destroys a node whose constructor failed

    def __init__(self) -> None:
        super().__init__("pf_localization_driver")
        values, self._log = declare(self, PARAMETERS), Log(self)
        wiring = wiring_of(values)
        route = read_waypoints(values[WAYPOINTS.name]) if values[WAYPOINTS.name] else []
        self._driver = Driver(driving.DrivingSettings(**{r.name: values[r.name] for r in driving.PARAMETERS}), route)
        self._map_frame = frame_name(wiring.global_frame_id)
        self._map_topic = wiring.map_topic
        self._rivals: RivalTopics | None = None
        self._correction_stamp = -math.inf
        self._reported: tuple[State, str] | None = None
        self._waypoints_left = 0
        self._ros_time = LazyClock(self)

        self._command = self.create_publisher(velocity.message_type(values[STAMPED.name]), "cmd_vel", 1)
        self._state = self.create_publisher(String, "driver_status", latched())
        self._route = self.create_publisher(Path, "route", latched())
        self._readings = ReadingTopics(self, wiring, self._take_scans, log=self._log, on_transform=self._take_transform)
        self._advice = AdviceTopics(self, self._log, on_stop=self._step)
        Inbox(self, self._log, PoseStamped, "goal_pose", QoSProfile(depth=1), self._take_goal)
        PacedTimer(self, self._ros_time, _PERIOD, self._step)
        self.create_timer(2.0, self._explain_missing_input)
        self._publish_route()

    def destroy_node(self) -> None:
        if self._stops_left:
            self._publish_velocity(STOP)
            with contextlib.suppress(RuntimeError, NotImplementedError):  # not every middleware can wait
                self._command.wait_for_all_acked(Duration(seconds=1))
            time.sleep(0.1)  # a best-effort reader acknowledges nothing, and ignores a writer that has left
        super().destroy_node()

    def _take_scans(self, readings: list[Paired]) -> None:
        feed_scans(readings, self._readings.pairing, self._driver.surroundings)

    def _take_transform(self, link: Message) -> None:
        """map to odom is dated ahead by an unknown time, so it counts as new when its stamp has changed."""
        frames = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
        if frames == (self._map_frame, self._readings.pairing.frames.odom) and stamp_of(link) != self._correction_stamp:
            map_from_odom = rigid_of(link.transform.translation, link.transform.rotation, "map to odom")
            self._driver.add_correction(self._ros_time.seconds(), rigid.to_pose(map_from_odom))
            self._correction_stamp = stamp_of(link)

    def _take_goal(self, message: Message) -> None:
        if (frame := frame_name(message.header.frame_id)) != self._map_frame:
            raise InputError(f"the goal is in the frame '{frame}', not in '{self._map_frame}' (global_frame_id)")
        goal = rigid.to_pose(rigid_of(message.pose.position, message.pose.orientation, "the goal"))
        self._driver.follow([Waypoint(*goal)])
        self._log.info(f"new goal at ({goal[0]:.2f}, {goal[1]:.2f})")
        self._publish_route()

    def _listen_to_rivals(self, wanted: bool) -> None:
        driver = self._driver
        if wanted and not self._rivals:
            self._rivals = RivalTopics(self, self._log, self._map_topic, driver.surroundings, driver.viewpoints)
        elif self._rivals and not wanted:
            self._rivals.close()
            self._rivals = None

    def _step(self) -> None:
        driver = self._driver
        with self._log.surviving("could not read the inputs"):
            self._readings.poll()
            feed_odometry(self._readings.pairing, driver.surroundings)
        driver.advice = self._advice.current()
        driver.status = self._advice.status
        command = driver.step(self._ros_time.seconds())
        is_at_rest = driver.state in (State.IDLE, State.FAILED)
        self._listen_to_rivals(driver.advice is Advice.STOP and not is_at_rest)
        if not is_at_rest or command != STOP:
            self._stops_left = _PARTING_STOPS + 1
        if self._stops_left:
            self._stops_left -= 1
            self._publish_velocity(command)
        if len(driver.route) != self._waypoints_left:
            if driver.state is not State.FAILED:
                self._log.info(f"reached a waypoint; {len(driver.route)} to go")
            self._publish_route()
        if (driver.state, driver.reason) != self._reported:
            self._reported = driver.state, driver.reason
            self._state.publish(String(data=driver.state.value))
            say = self._log.error if driver.state is State.FAILED else self._log.info
            say(": ".join(filter(None, (driver.state.value, driver.reason))))

    def _explain_missing_input(self) -> None:
        if lack := self._readings.lack():
            self._log.throttled("lack", lack)

    def _header(self, frame: str) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def _publish_velocity(self, command: Velocity) -> None:
        header = self._header(self._readings.pairing.frames.base)
        self._command.publish(velocity.filled(self._command.msg_type, header, *command))

    def _publish_route(self) -> None:
        self._waypoints_left = len(self._driver.route)
        path = Path(header=self._header(self._map_frame))
        for (x, y, yaw), _ in zip(self._driver.route, range(_MOST_SHOWN), strict=False):
            path.poses.append(PoseStamped(header=path.header))
            fill_pose(path.poses[-1].pose, (x, y, yaw or 0.0))
        self._route.publish(path)
