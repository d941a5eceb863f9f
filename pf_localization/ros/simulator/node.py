"""The simulated Orazio as a node, in the office."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from pf_localization.driving.settings import STAMPED
from pf_localization.errors import InputError
from pf_localization.geometry import Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import PLANAR, Message, rigid_of
from pf_localization.ros.common import tf, velocity
from pf_localization.ros.common.fixed_parameters import declare
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import Inbox, best_effort
from pf_localization.ros.simulator.parameters import PARAMETERS
from pf_localization.sim import dimensions
from pf_localization.sim.office import OFFICE
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import FixSource, Lidar

_STEP = 0.02  # seconds between two odometry messages
_STEPS_PER_SCAN = 5
_STEPS_PER_FIX = 10
_FIX_DELAY = 7  # steps from a fix's stamp until it is sent
_HEADING_NOISE = 0.03  # radians of deviation, for fixes that have a heading
_NO_HEADING = 1e6  # rad²; the variance that says that a fix has none
_COMMAND_LIFE = 0.5  # seconds after which the wheels stop, as a base driver's watchdog would stop them
_TOP_SPEED, _TOP_TURN_RATE = 2.0, 6.0
_REFLECTOR_RADIUS = 0.04
_BASE = "base_footprint"


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("pf_localization_simulator")
        values, self._log = declare(self, PARAMETERS), Log(self)
        start = _on_free_floor((values["start.x"], values["start.y"], values["start.yaw"]), "start")
        self._reflectors = values["reflectors"]
        lidar = Lidar(reflector_radius=_REFLECTOR_RADIUS) if self._reflectors else None
        fix_source = FixSource(heading_noise=_HEADING_NOISE if values["fixes"] == "pose" else math.inf)
        self._robot = Orazio(OFFICE, start, seed=abs(values["random_seed"]), lidar=lidar, fix_source=fix_source)
        self._command, self._command_time = (0.0, 0.0), -math.inf
        self._steps, self._last_step = 0, time.monotonic()
        self._odometry_on = values["odometry"]

        self._broadcaster = tf.Broadcaster(self)
        self._odometry = self.create_publisher(Odometry, "odom", 10) if self._odometry_on in ("both", "topic") else None
        self._scan = self.create_publisher(LaserScan, "scan", best_effort())
        self._landmarks = self.create_publisher(PoseArray, "landmarks", best_effort())
        self._truth = self.create_publisher(PoseStamped, "true_pose", 10)
        self._fixes = (
            None if values["fixes"] == "none" else self.create_publisher(PoseWithCovarianceStamped, "fixes", 10)
        )
        self._unsent_fix = PoseWithCovarianceStamped()
        self._own_clock = self.create_publisher(ClockMessage, "/clock", 10) if values["clock_rate"] else None
        command_type = velocity.message_type(values[STAMPED.name])
        Inbox(self, self._log, command_type, "cmd_vel", best_effort(1), self._take_command)
        Inbox(self, self._log, PoseStamped, "kidnap", QoSProfile(depth=1), self._kidnap)
        self._publish_mounts()
        self.create_timer(
            _STEP / (values["clock_rate"] or 1.0), self._step, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _take_command(self, message: Message) -> None:
        twist = velocity.twist_in(message)
        speed, turn_rate = twist.linear.x, twist.angular.z
        if not (math.isfinite(speed) and math.isfinite(turn_rate)):
            raise InputError(f"the velocity is ({speed}, {turn_rate})")
        slowing = max(1.0, abs(speed) / _TOP_SPEED, abs(turn_rate) / _TOP_TURN_RATE)
        self._command, self._command_time = (speed / slowing, turn_rate / slowing), self._robot.time

    def _kidnap(self, message: Message) -> None:
        pose = rigid.to_pose(rigid_of(message.pose.position, message.pose.orientation, "the pose"))
        self._robot.teleport(_on_free_floor(pose, "the pose"))
        self._log.info(f"carried the robot to ({pose[0]:.2f}, {pose[1]:.2f})")

    def _step(self) -> None:
        """On its own clock every step is as long, so a busy machine slows the simulation and does not coarsen it."""
        robot, now = self._robot, time.monotonic()
        dt, self._last_step = _STEP if self._own_clock else min(now - self._last_step, _COMMAND_LIFE), now
        bumps = robot.bumps
        robot.drive(*(self._command if robot.time - self._command_time < _COMMAND_LIFE else (0.0, 0.0)), dt)
        if robot.bumps > bumps:
            self._log.throttled("bump", "the robot bumped into something")
        stamp = (Time(nanoseconds=round(robot.time * 1e9)) if self._own_clock else self.get_clock().now()).to_msg()
        if self._own_clock:
            self._own_clock.publish(ClockMessage(clock=stamp))
        self._publish_odometry(stamp)
        if self._steps % _STEPS_PER_SCAN == 0:
            self._publish_sensors(stamp)
        if self._fixes and self._steps % _STEPS_PER_FIX == 0:
            self._measure_fix(stamp)
        elif self._fixes and self._steps % _STEPS_PER_FIX == _FIX_DELAY:
            self._fixes.publish(self._unsent_fix)
        self._steps += 1

    def _publish_mounts(self) -> None:
        """As description/orazio.urdf has them."""
        stamp, axle = self.get_clock().now().to_msg(), dimensions.WHEEL_RADIUS
        for parent, child, x, z in [
            (_BASE, "base_link", 0.0, axle),
            ("base_link", "laser", dimensions.LIDAR_X, dimensions.LIDAR_Z - axle),
            ("base_link", "camera", dimensions.CAMERA_X, dimensions.CAMERA_Z - axle),
        ]:
            self._broadcaster.send_static(parent, child, stamp, (x, 0.0, z, 0.0, 0.0, 0.0, 1.0))

    def _publish_odometry(self, stamp: Message) -> None:
        if self._odometry_on in ("both", "tf"):
            self._broadcaster.send("odom", _BASE, stamp, self._robot.odometry)
        if self._odometry:
            message = Odometry(header=Header(stamp=stamp, frame_id="odom"), child_frame_id=_BASE)
            fill_pose(message.pose.pose, self._robot.odometry)
            message.twist.twist.linear.x, message.twist.twist.angular.z = map(float, self._robot.velocity)
            self._odometry.publish(message)

    def _measure_fix(self, stamp: Message) -> None:
        fix = self._robot.fix()
        size = len(fix.pose)
        planar = np.diag([0.0, 0.0, _NO_HEADING])
        planar[:size, :size] = fix.covariance
        covariance = np.zeros((6, 6))
        covariance[PLANAR] = planar
        self._unsent_fix.header = Header(stamp=stamp, frame_id="map")
        self._unsent_fix.pose.covariance = covariance.ravel()
        fill_pose(self._unsent_fix.pose.pose, (*fix.pose, 0.0)[:3])

    def _publish_sensors(self, stamp: Message) -> None:
        truth = PoseStamped(header=Header(stamp=stamp, frame_id="map"))
        fill_pose(truth.pose, self._robot.pose)
        self._truth.publish(truth)

        scan, intensities = self._robot.scan_with_intensities()
        message = LaserScan(header=Header(stamp=stamp, frame_id="laser"), scan_time=_STEP * _STEPS_PER_SCAN)
        message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
        message.angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
        message.range_min, message.range_max = scan.range_min, scan.range_max
        message.ranges.frombytes(scan.ranges.tobytes())
        if self._reflectors:
            message.intensities.frombytes(intensities.tobytes())
        self._scan.publish(message)

        sightings = PoseArray(header=Header(stamp=stamp, frame_id="camera"))
        for x, y, _ in self._robot.sightings().points:
            sightings.poses.append(PoseMessage())
            fill_pose(sightings.poses[-1], (x, y, 0.0))
        self._landmarks.publish(sightings)


def _on_free_floor(pose: Pose, what: str) -> Pose:
    if OFFICE.clearance(*pose[:2]) < dimensions.RADIUS:
        raise InputError(f"{what} ({pose[0]:g}, {pose[1]:g}) puts the robot into a wall or furniture")
    return pose
