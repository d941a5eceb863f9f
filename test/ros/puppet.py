"""A simulated robot whose every message a test controls, and what a localizer answers to it."""

import array
import copy
import math

import numpy as np
from ros import harness  # noqa: F401  # skips the tests where there is no ROS

from pf_localization.geometry import IDENTITY, between, compose
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

# isort: split
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, String
from tf2_msgs.msg import TFMessage

LATCHED = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EPOCH = 1_700_000_000  # seconds; the stamp at the simulation's start
_SILENCE = 0.05  # seconds that a step waits for an answer that may not come


def start_node(network, *ros_arguments, environment=None, **parameters):
    parameters = {"random_seed": 1, "saved_pose_filepath": network.folder / "pose", **parameters}
    return network.start(
        "pf_localization.ros.localizer", *ros_arguments, parameters=parameters, environment=environment
    )


def set_parameters(network, node="/pf_localization", **values):
    request = SetParameters.Request(parameters=[Parameter(n, value=v).to_parameter_msg() for n, v in values.items()])
    return network.call(SetParameters, f"{node}/set_parameters", request).results


def header(seconds, frame):
    sec, nanosec = divmod(round(seconds * 1e6) * 1000, 10**9)
    return Header(stamp=Time(sec=EPOCH + sec, nanosec=nanosec), frame_id=frame)


def seconds_of(message):
    return message.header.stamp.sec - EPOCH + message.header.stamp.nanosec * 1e-9


def place(position, rotation, pose):
    position.x, position.y = float(pose[0]), float(pose[1])
    rotation.z, rotation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def planar(position, rotation):
    return position.x, position.y, 2 * math.atan2(rotation.z, rotation.w)


def link(seconds, parent, child, pose):
    message = TransformStamped(header=header(seconds, parent), child_frame_id=child)
    place(message.transform.translation, message.transform.rotation, pose)
    return message


def odometry_message(seconds, pose, parent="odom", child="base_footprint"):
    message = Odometry(header=header(seconds, parent), child_frame_id=child)
    place(message.pose.pose.position, message.pose.pose.orientation, pose)
    return message


def scan_message(seconds, scan, frame="laser", sweep_seconds=0.0):
    message = LaserScan(header=header(seconds, frame), ranges=array.array("f", scan.ranges.tobytes()))
    message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
    message.range_min, message.range_max = scan.range_min, scan.range_max
    message.time_increment = sweep_seconds / (len(scan.ranges) - 1)
    return message


def grid_message(grid):
    message = OccupancyGrid(header=header(0, "map"), data=array.array("b", grid.cells.tobytes()))
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = grid.resolution
    place(message.info.origin.position, message.info.origin.orientation, grid.origin)
    return message


def pose_message(pose, covariance=((0.25, 0, 0), (0, 0.25, 0), (0, 0, 0.07)), frame="map"):
    """By default with RViz's covariance."""
    message = PoseWithCovarianceStamped(header=Header(frame_id=frame))
    place(message.pose.pose.position, message.pose.pose.orientation, pose)
    full = np.zeros((6, 6))
    full[np.ix_((0, 1, 5), (0, 1, 5))] = covariance
    message.pose.covariance = full.ravel()
    return message


def miss(pose, truth):
    """The larger of the distance in metres and the turn in radians."""
    x, y, turn = between(truth, pose)
    return max(math.hypot(x, y), abs(turn))


class Puppet:
    """Time is simulated, and each step waits for the node's answer, so a loaded machine only makes a test slower.

    `sends` names what a step publishes: "tf" and "topic" for odometry, "scan" and "landmarks".
    """

    def __init__(self, network, sends=("tf", "scan"), *, namespace="", world=OFFICE, pose=START, seed=0, **frames):
        self.network, self.sends = network, set(sends)
        self.robot = Orazio(world, pose, seed=seed)
        self.frames = {"odom": "odom", "base": "base_footprint", "laser": "laser", "camera": "camera", **frames}
        self.topic_shift = IDENTITY  # by which the topic's odometry disagrees with TF's
        self.scan_lead = 0.0  # seconds added to the stamps of scans
        self.corrections = []  # every map to odom
        self.statuses = network.collect(String, f"{namespace}/localization_status", LATCHED)
        self.poses = network.collect(PoseWithCovarianceStamped, f"{namespace}/amcl_pose", LATCHED)
        self.diagnostics = network.collect(DiagnosticArray, "/diagnostics")
        network.node.create_subscription(TFMessage, "/tf", self._on_tf, 100)
        self.publishers = {
            name: network.node.create_publisher(kind, topic if topic[0] == "/" else f"{namespace}/{topic}", qos)
            for name, kind, topic, qos in (
                ("tf", TFMessage, "/tf", 100),
                ("static", TFMessage, "/tf_static", LATCHED),
                ("topic", Odometry, "odom", 100),
                ("scan", LaserScan, "scan", qos_profile_sensor_data),
                ("landmarks", PoseArray, "landmarks", 10),
                ("pose", PoseWithCovarianceStamped, "initialpose", 10),
            )
        }
        self._map_publisher = None
        self._way = iter(())

    @property
    def status(self):
        return self.statuses[-1].data if self.statuses else None

    @property
    def correction(self):
        transform = self.corrections[-1].transform
        return planar(transform.translation, transform.rotation)

    @property
    def error(self):
        """Of the base's pose as the TF tree gives it."""
        return miss(compose(self.correction, self.robot.odometry), self.robot.pose) if self.corrections else math.inf

    def send(self, name, message):
        publisher = self.publishers[name]
        self.network.wait_for(publisher.get_subscription_count, f"a subscriber to {publisher.topic_name}")
        publisher.publish(message)

    def restart(self):
        """Carries the robot back to the start, and undoes what a test did to it."""
        old, self.robot, self._way = self.robot, Orazio(OFFICE, START), iter(())
        self.robot.time, self.robot.odometry = old.time, old.odometry
        self.sends, self.topic_shift = {"tf", "scan"}, IDENTITY

    def send_map(self, grid=None):
        self.send_map_message(grid_message(grid or self.robot.world.grid(unknown_outside=True)))

    def send_map_message(self, message):
        self._map_publisher = self._map_publisher or self.network.node.create_publisher(
            OccupancyGrid, "/map", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        )
        self._map_publisher.publish(message)

    def send_mounts(self, **more):
        mounts = {self.frames["laser"]: self.robot.lidar.mount, self.frames["camera"]: self.robot.landmark_sensor.mount}
        links = [link(0, self.frames["base"], frame, pose) for frame, pose in {**mounts, **more}.items()]
        self.publishers["static"].publish(TFMessage(transforms=links))

    def send_odometry(self):
        robot, odom, base = self.robot, self.frames["odom"], self.frames["base"]
        if "topic" in self.sends:
            pose = compose(self.topic_shift, robot.odometry)
            self.publishers["topic"].publish(odometry_message(robot.time, pose, odom, self.frames.get("child", base)))
        if "tf" in self.sends:
            self.publishers["tf"].publish(TFMessage(transforms=[link(robot.time, odom, base, robot.odometry)]))

    def send_readings(self):
        robot = self.robot
        if "scan" in self.sends:
            scan, intensities = robot.scan_with_intensities()
            message = scan_message(robot.time + self.scan_lead, scan, self.frames["laser"])
            if robot.lidar.reflector_radius:
                message.intensities.frombytes(intensities.tobytes())
            self.publishers["scan"].publish(message)
        if "landmarks" in self.sends:
            poses = [Pose(position=Point(x=x, y=y)) for x, y, _ in robot.sightings().points.tolist()]
            self.publishers["landmarks"].publish(
                PoseArray(header=header(robot.time, self.frames["camera"]), poses=poses)
            )

    def report(self, patience=_SILENCE):
        """Publishes the robot as it is now. Returns whether the node answered."""
        self.send_odometry()
        self.send_readings()
        return self.network.holds_within(patience, self.answered)

    def answered(self, stamp=None):
        """Whether map to odom has come for this moment, post-dated by the default tolerance."""
        stamp = self.robot.time if stamp is None else stamp
        return bool(self.corrections) and abs(seconds_of(self.corrections[-1]) - 1.0 - stamp) < 1e-5

    def stand(self, patience=_SILENCE):
        self.robot.drive(0.0, 0.0, 0.1)
        return self.report(patience)

    def move(self):
        """One step along the office's route, unreported."""
        while next(self._way, None) is None:
            self._way = self.robot.follow(ROUTE, speed=0.8, turn_rate=1.5)

    def head_for(self, route):
        """`move` and `drive` take this way next. Returns the number of steps in it."""
        steps = sum(1 for _ in copy.deepcopy(self.robot).follow(route, speed=0.8, turn_rate=1.5))
        self._way = self.robot.follow(route, speed=0.8, turn_rate=1.5)
        return steps

    def drive(self, patience=_SILENCE):
        self.move()
        return self.report(patience)

    def drive_for(self, steps):
        """Returns the error after each step. A scan is best effort, so a few may be lost, and another is sent."""
        errors, lost = [], 0
        for _ in range(steps):
            if not self.drive(patience=2.0):
                lost += 1
                self.until(self.answered, "an answer", lambda: self.stand(patience=1.0))
            errors.append(self.error)
        assert lost <= 1 + steps // 20
        return errors

    def until(self, condition, what, step=None):
        return self.network.wait_for(condition, what, meanwhile=step or self.stand)

    def until_tracking(self, step=None, within=0.1):
        self.until(lambda: self.status == "tracking" and self.answered() and self.error < within, "the true pose", step)

    def until_diagnosed(self, *words, step=None):
        """Returns the level and the values of the first entry from now on whose message holds the words."""
        self.diagnostics.clear()

        def found():
            entries = (each.status[0] for each in self.diagnostics)
            return next((entry for entry in entries if all(word in entry.message for word in words)), None)

        entry = self.until(found, f"{words} on /diagnostics", step)
        return entry.level[0], {pair.key: pair.value for pair in entry.values}

    def until_healthy(self, step=None):
        self.diagnostics.clear()
        self.until(lambda: self.diagnostics and self.diagnostics[-1].status[0].message == "tracking", "health", step)

    def _on_tf(self, message):
        wanted = ("map", self.frames["odom"].lstrip("/"))
        self.corrections += [t for t in message.transforms if (t.header.frame_id, t.child_frame_id) == wanted]
