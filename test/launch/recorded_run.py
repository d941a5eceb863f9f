"""A simulated run as a rosbag2 SQLite file, written with rclpy's own serializer."""

import sqlite3
from contextlib import closing

from geometry_msgs.msg import TransformStamped
from rclpy.serialization import serialize_message
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from pf_localization.inputs import rigid
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio

FIRST_SECOND = 1000
OLD_MAP_FROM_ODOM = (50.0, 50.0, 0.0)  # what the localizer of that day said
_TOPICS = [
    (1, "/tf_static", "tf2_msgs/msg/TFMessage"),
    (2, "/tf", "tf2_msgs/msg/TFMessage"),
    (3, "/scan", "sensor_msgs/msg/LaserScan"),
]


def write_bag(path, route, silence=0):
    """Returns the true pose and the odometry by stamp. One more message follows `silence` seconds after the run."""
    robot, rows, poses = Orazio(OFFICE, START), [], {}
    for truth in robot.follow(route):
        time = Time(seconds=FIRST_SECOND, nanoseconds=round(robot.time * 1e3) * 10**6)
        if not rows:
            rows.append((1, time.nanoseconds, _transform(time, "base_link", "/laser", robot.lidar.mount)))
        rows.append((2, time.nanoseconds, _transform(time, "map", "odom", OLD_MAP_FROM_ODOM)))
        rows.append((2, time.nanoseconds, _transform(time, "odom", "base_link", robot.odometry)))
        rows.append((3, time.nanoseconds, _scan(time, robot.scan())))
        poses[round(FIRST_SECOND + robot.time, 3)] = truth, robot.odometry
    rows.append((2, rows[-1][1] + silence * 10**9, serialize_message(TFMessage())))
    with closing(sqlite3.connect(path)) as bag, bag:
        bag.execute("CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT)")
        bag.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB)")
        bag.executemany("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", _TOPICS)
        bag.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    return poses


def _transform(time, parent, child, pose):
    link = TransformStamped(child_frame_id=child)
    link.header.stamp, link.header.frame_id = time.to_msg(), parent
    place, turn = link.transform.translation, link.transform.rotation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, rigid.from_pose(pose))
    return serialize_message(TFMessage(transforms=[link]))


def _scan(time, scan):
    message = LaserScan(angle_min=scan.angle_min, angle_increment=scan.angle_increment, range_max=scan.range_max)
    message.header.stamp, message.header.frame_id, message.ranges = time.to_msg(), "/laser", scan.ranges.tolist()
    return serialize_message(message)
