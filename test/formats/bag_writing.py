"""Writes bags with rosbags, which shares no code with the readers under test."""

from functools import cache

import numpy as np
import pytest

from pf_localization import Scan

rosbag1 = pytest.importorskip("rosbags.rosbag1")
rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")


class Messages:
    """Builds messages for ROS 2, or for ROS 1."""

    def __init__(self, ros1=False):
        self.ros1, self.store = ros1, _store(ros1)

    def make(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/") if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)

    def header(self, stamp, frame):
        time = self.make("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
        return self.make("std_msgs/Header", *[7] * self.ros1, time, frame)

    def place(self, kind, x, y, yaw=0.0):
        position = self.make("Point" if kind == "Pose" else "Vector3", x, y, 0.0)
        return self.make(kind, position, self.make("Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)))

    def transforms(self, stamp, *links):
        stamped = [
            self.make("TransformStamped", self.header(stamp, a), b, self.place("Transform", *p)) for a, b, p in links
        ]
        return self.make("tf2_msgs/TFMessage", stamped)

    def odometry(self, stamp, pose, child="base_footprint", speed=0.0, turn=0.0):
        twist = self.make("Twist", self.make("Vector3", speed, 0.0, 0.0), self.make("Vector3", 0.0, 0.0, turn))
        pose = self.make("PoseWithCovariance", self.place("Pose", *pose), np.ones(36))
        twist = self.make("TwistWithCovariance", twist, np.ones(36))
        return self.make("nav_msgs/Odometry", self.header(stamp, "odom"), child, pose, twist)

    def reading(self, stamp, reading, frame="laser", intensities=()):
        header = self.header(stamp, frame)
        if not isinstance(reading, Scan):
            return self.make("PoseArray", header, [self.place("Pose", x, y) for x, y, _ in reading.points])
        fan = reading.angle_min, 9.0, reading.angle_increment, 0.0, 0.1, reading.range_min, reading.range_max
        return self.make("sensor_msgs/LaserScan", header, *fan, reading.ranges, np.array(intensities, np.float32))

    def cloud(self, stamp, points, frame="laser"):
        """From (n, 3) points, with a byte of padding and an odd field between them."""
        packed = np.zeros(len(points), [("z", "<f4"), ("tag", "u1"), ("x", "<f4"), ("y", "<f4"), ("", "u1")])
        packed["x"], packed["y"], packed["z"] = np.transpose(points)
        layout = ("z", 0, 7), ("tag", 4, 2), ("x", 5, 7), ("y", 9, 7)
        fields = [self.make("sensor_msgs/PointField", *field, 1) for field in layout]
        body = 1, len(points), fields, False, 14, 14 * len(points), np.frombuffer(packed.tobytes(), np.uint8), False
        return self.make("sensor_msgs/PointCloud2", self.header(stamp, frame), *body)


@cache
def _store(ros1):
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE)
    if ros1:
        store.register(
            typesys.get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
    store.register(typesys.get_types_from_msg("int32 charge", "vendor_msgs/msg/Battery"))
    return store


def write_bag(path, entries, storage="mcap", compression=None):
    """`entries` are (time in seconds, topic, message). Returns the folder, or the file of a ROS 1 bag."""
    store = _store(storage == "ros1")
    if storage == "ros1":
        writer, serialize = rosbag1.Writer(path := path.with_suffix(".bag")), store.serialize_ros1
        writer.chunk_threshold = 1 << 15
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        serialize = store.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for time, topic, message in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], round(time * 1e9), serialize(message, message.__msgtype__))
    return path
