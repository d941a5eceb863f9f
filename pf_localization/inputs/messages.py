"""Reads ROS messages by their field names alone, so rclpy's classes and rosbags' both do."""

from __future__ import annotations

from typing import Any

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array, Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.rigid import Rigid
from pf_localization.maps.grid import GridMap, check_grid_size
from pf_localization.readings import Scan, Sightings

Message = Any

PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in ROS's 6x6 covariance


def frame_name(name: str) -> str:
    """ROS 1 names may begin with a slash, which tf2 ignores."""
    return name.lstrip("/")


def stamp_of(message: Message) -> float:
    stamp = message.header.stamp
    return float(stamp.sec + stamp.nanosec * 1e-9)


def rigid_of(position: Message, rotation: Message, what: str) -> Rigid:
    return rigid.checked((position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w), what)


def scan_of(message: Message, sensor: str) -> Scan:
    """From a sensor_msgs/LaserScan; the mount and the sweep are left to fill in."""
    return Scan(
        message.ranges,
        float(message.angle_min),
        float(message.angle_increment),
        range_min=float(message.range_min),
        range_max=float(message.range_max),
        stamp=stamp_of(message),
        sensor=sensor,
    )


def sightings_of(message: Message, sensor: str) -> Sightings:
    """From a geometry_msgs/PoseArray; the mount is left to fill in."""
    limits.require_at_most(len(message.poses), limits.SIGHTINGS, "sightings in a message")
    points = np.array([(pose.position.x, pose.position.y, pose.position.z) for pose in message.poses])
    return Sightings(points.reshape(-1, 3), stamp=stamp_of(message), sensor=sensor)


def grid_of(info: Message, data: Any) -> GridMap:
    """From the two fields of a nav_msgs/OccupancyGrid."""
    check_grid_size(info.height, info.width)
    if len(data) != info.height * info.width or not len(data):
        raise InputError(f"the map is {info.width} by {info.height} cells but holds {len(data)}")
    place, turn = info.origin.position, info.origin.orientation
    unset = turn.x == turn.y == turn.z == turn.w == 0  # map publishers that leave it so mean no rotation
    origin = (place.x, place.y, 0.0) if unset else rigid.to_pose(rigid_of(place, turn, "the map's origin"))
    return GridMap(np.asarray(data, np.int8).reshape(info.height, info.width), info.resolution, origin)


def pose_of(message: Message, global_frame: str) -> tuple[Pose, Array]:
    """The pose and 3x3 covariance in a geometry_msgs/PoseWithCovarianceStamped."""
    frame = frame_name(message.header.frame_id)
    if frame != global_frame:
        raise InputError(f"the pose is in the frame '{frame}', not in '{global_frame}' (global_frame_id)")
    pose = message.pose.pose
    covariance = np.array(message.pose.covariance, float).reshape(6, 6)[PLANAR]
    return rigid.to_pose(rigid_of(pose.position, pose.orientation, "the pose")), covariance
