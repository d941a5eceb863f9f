"""The kinds of message that replay reads, from CDR or from ROS 1's encoding, with the fields that are used."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array

SCAN, LANDMARKS = "sensor_msgs/LaserScan", "geometry_msgs/PoseArray"
ODOMETRY, TRANSFORMS = "nav_msgs/Odometry", "tf2_msgs/TFMessage"
CLOUD = "sensor_msgs/PointCloud2"
POSE = "geometry_msgs/PoseWithCovarianceStamped"
SATELLITE_FIX = "sensor_msgs/NavSatFix"
FIXES = (POSE, ODOMETRY, SATELLITE_FIX)
ENCODINGS = ("cdr", "ros1")
_MOST_FIELDS = 1000


class Time(NamedTuple):
    sec: int
    nanosec: int


class Header(NamedTuple):
    stamp: Time
    frame_id: str


class Vector(NamedTuple):
    x: float
    y: float
    z: float
    w: float = 0.0  # where it is a quaternion


class Placement(NamedTuple):
    """Both a Pose and a Transform."""

    position: Vector
    orientation: Vector
    translation: Vector
    rotation: Vector


class Twist(NamedTuple):
    linear: Vector
    angular: Vector


class Uncertain(NamedTuple):
    """A PoseWithCovariance."""

    pose: Placement
    covariance: Array


class Motion(NamedTuple):
    """A TwistWithCovariance."""

    twist: Twist


class Odometry(NamedTuple):
    header: Header
    child_frame_id: str
    pose: Uncertain
    twist: Motion


class StampedPose(NamedTuple):
    header: Header
    pose: Uncertain


class NavSatStatus(NamedTuple):
    status: int
    service: int


class NavSatFix(NamedTuple):
    header: Header
    status: NavSatStatus
    latitude: float
    longitude: float
    altitude: float
    position_covariance: Array
    position_covariance_type: int


class Link(NamedTuple):
    header: Header
    child_frame_id: str
    transform: Placement


class Transforms(NamedTuple):
    transforms: list[Link]


class LaserScan(NamedTuple):
    header: Header
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float
    ranges: Array
    intensities: Array


class PointField(NamedTuple):
    name: str
    offset: int
    datatype: int


class PointCloud(NamedTuple):
    header: Header
    height: int
    width: int
    fields: list[PointField]
    is_bigendian: bool
    point_step: int
    row_step: int
    data: Array  # bytes


class PoseArray(NamedTuple):
    header: Header
    poses: list[Placement]


def decode(kind: str, encoding: str, data: bytes) -> Any:
    try:
        return _DECODERS[kind](_Cursor(data, encoding))
    except (struct.error, IndexError):
        raise InputError(f"a {kind} message is malformed") from None


@cache
def _layout(order: str, fields: str) -> struct.Struct:
    return struct.Struct(order + fields)


class _Cursor:
    """CDR has four bytes that give the byte order, and aligns each number to its size. ROS 1 packs little-endian."""

    __slots__ = ("_data", "_offset", "_order", "_ros1")

    def __init__(self, data: bytes, encoding: str) -> None:
        self._data, self._ros1 = data, encoding == "ros1"
        self._order = "<" if self._ros1 or data[1] else ">"
        self._offset = 0 if self._ros1 else 4
        if not self._ros1 and (data[0] or data[1] > 1):
            raise struct.error

    def take(self, fields: str, alignment: int = 4) -> tuple[Any, ...]:
        layout, offset = _layout(self._order, fields), self._offset
        if not self._ros1:
            offset += (4 - offset) % alignment
        self._offset = offset + layout.size
        return layout.unpack_from(self._data, offset)

    def raw(self, count: int) -> bytes:
        self._offset += count
        if self._offset > len(self._data):
            raise struct.error
        return self._data[self._offset - count : self._offset]

    def view(self, kind: str) -> Array:
        """A sequence of numbers, which is not copied."""
        return self.array(kind, *self.take("I"))

    def array(self, kind: str, count: int) -> Array:
        """The same with a known length, where the cursor is aligned for it."""
        start = self._offset
        self._offset += count * int(kind[1])
        if self._offset > len(self._data):
            raise struct.error
        return np.frombuffer(self._data, self._order + kind, count, start)

    def text(self, length: int) -> str:
        return self.raw(length).rstrip(b"\0").decode(errors="replace")

    def header(self) -> Header:
        sec, nanosec, length = self.take("4xIII" if self._ros1 else "iII")
        return Header(Time(sec, nanosec), self.text(length))

    def placement(self) -> Placement:
        x, y, z, i, j, k, w = self.take("7d", 8)
        position, orientation = Vector(x, y, z), Vector(i, j, k, w)
        return Placement(position, orientation, position, orientation)

    def scan(self) -> LaserScan:
        header = self.header()
        angle_min, increment, time_increment, range_min, range_max = self.take("f4xff4xff")
        ranges = self.view("f4").copy()  # kernels take no read-only array
        return LaserScan(header, angle_min, increment, time_increment, range_min, range_max, ranges, self.view("f4"))

    def cloud(self) -> PointCloud:
        header, (height, width, count) = self.header(), self.take("III")
        limits.require_at_most(count, _MOST_FIELDS, "fields in a cloud")
        fields = []
        for _ in range(count):
            fields.append(PointField(self.text(*self.take("I")), *self.take("IB")))
            self.take("I")  # its count
        (is_bigendian,) = self.take("?", 1)
        point_step, row_step = self.take("II")
        return PointCloud(header, height, width, fields, is_bigendian, point_step, row_step, self.view("u1"))

    def landmarks(self) -> PoseArray:
        header, (count,) = self.header(), self.take("I")
        if count > limits.SIGHTINGS:  # keeps the length, by which the message is refused, and decodes no more
            self.raw(56 * (count - 1))
            return PoseArray(header, [self.placement()] * count)
        return PoseArray(header, [self.placement() for _ in range(count)])

    def uncertain(self) -> Uncertain:
        return Uncertain(self.placement(), self.array("f8", 36))

    def odometry(self) -> Odometry:
        header, child, pose = self.header(), self.text(*self.take("I")), self.uncertain()
        x, y, z, roll, pitch, yaw = self.take("6d288x", 8)
        return Odometry(header, child, pose, Motion(Twist(Vector(x, y, z), Vector(roll, pitch, yaw))))

    def stamped_pose(self) -> StampedPose:
        return StampedPose(self.header(), self.uncertain())

    def satellite_fix(self) -> NavSatFix:
        header = self.header()
        status = NavSatStatus(*self.take("b", 1), *self.take("H", 2))
        latitude, longitude, altitude = self.take("3d", 8)
        return NavSatFix(header, status, latitude, longitude, altitude, self.array("f8", 9), *self.take("B", 1))

    def transforms(self) -> Transforms:
        (count,) = self.take("I")
        return Transforms([Link(self.header(), self.text(*self.take("I")), self.placement()) for _ in range(count)])


_DECODERS: dict[str, Callable[[_Cursor], Any]] = {
    SCAN: _Cursor.scan,
    CLOUD: _Cursor.cloud,
    LANDMARKS: _Cursor.landmarks,
    ODOMETRY: _Cursor.odometry,
    POSE: _Cursor.stamped_pose,
    SATELLITE_FIX: _Cursor.satellite_fix,
    TRANSFORMS: _Cursor.transforms,
}
