"""Writes a localized run as one MCAP file, with the node's topics, for Foxglove or `ros2 bag play`."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags import interfaces, rosbag2, typesys

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import IDENTITY, Array, Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import PLANAR, frame_name
from pf_localization.inputs.paired import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_VERSION: Final = 8  # of rosbag2's metadata: the last whose QoS profiles Humble can parse
_LATCHED = ("/map", "/landmark_map", "/localization_status")
_MOST_PARTICLES, _MOST_LANDMARKS = 500, 50_000  # that are shown
_CLOUD_PERIOD, _DIAGNOSTICS_PERIOD = 0.2, 1.0  # seconds
_LEVELS = {Status.TRACKING: 0, Status.SEARCHING: 1, Status.LOST: 2}
_SPHERE_LIST = 7


@contextmanager
def writing_bag(path: Path, maps: Iterable[GridMap | LandmarkMap], settings: Settings) -> Iterator[RunWriter]:
    """rosbags writes a folder. Its one MCAP file holds the metadata too, so that alone is kept."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        folder = Path(scratch, "bag")
        writer = rosbag2.Writer(folder, version=_VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP)
        writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
        writer.set_custom_data("written_by", "pf_localization replay")
        with writer:
            yield RunWriter(writer, list(maps), settings)
        next(folder.glob("*.mcap")).replace(path)


class RunWriter:
    def __init__(self, writer: Any, maps: list[GridMap | LandmarkMap], settings: Settings) -> None:
        self._writer, self._unwritten_maps = writer, maps
        self._store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
        self._map, self._odom = frame_name(settings.global_frame_id), frame_name(settings.odom_frame_id)
        self._base = frame_name(settings.base_frame_id)
        self._connections: dict[str, Any] = {}
        self._status: Status | None = None
        self._stamp = self._recorded = 0  # nanoseconds; the second never runs backwards
        self._last_times: dict[str, int] = {}

    def add(self, paired: Paired, estimate: Estimate, particles: Callable[[], tuple[Array, Array]]) -> None:
        if (reading := paired.reading) is None:
            return
        stamp = paired.stamp if reading.stamp is None else reading.stamp
        if not stamp < 2**31:
            raise InputError(f"a ROS message cannot hold the stamp {stamp:g} s")
        self._stamp = max(round(stamp * 1e6), 0) * 1000
        self._recorded = max(self._recorded, self._stamp)
        while self._unwritten_maps:
            self._write_map(self._unwritten_maps.pop())
        base, sensor = paired.frames[0] or self._base, paired.frames[1]
        if sensor in ("", base, self._odom, self._map):  # it needs a frame of its own to carry its mount
            sensor = "laser" if isinstance(reading, Scan) else "landmark_sensor"
        self._write_transforms(paired, estimate, base, sensor)
        self._write_reading(reading, sensor)
        if estimate.update_ms is not None:
            self._write_belief(estimate, particles)
        self._write_status(estimate)

    def _write_map(self, drawn: GridMap | LandmarkMap) -> None:
        header = self._header(self._map)
        if isinstance(drawn, GridMap):
            rows, columns = drawn.cells.shape
            info = self._new(
                "nav_msgs/MapMetaData", header.stamp, drawn.resolution, columns, rows, self._pose(drawn.origin)
            )
            self._write("/map", self._new("nav_msgs/OccupancyGrid", header, info, drawn.cells.ravel()))
            return
        new, nothing = self._new, np.zeros(0, np.uint8)
        points = [new("geometry_msgs/Point", x, y, 0.0) for x, y in drawn.points[:_MOST_LANDMARKS].tolist()]
        looks = new("geometry_msgs/Vector3", 0.15, 0.15, 0.15), new("std_msgs/ColorRGBA", 1.0, 0.6, 0.0, 1.0)
        shape = header, "landmarks", 0, _SPHERE_LIST, 0, self._pose(IDENTITY), *looks
        texture: Any = "", new("sensor_msgs/CompressedImage", header, "", nothing), []
        mesh = "", new("visualization_msgs/MeshFile", "", nothing), False
        lifetime = new("builtin_interfaces/Duration", 0, 0)
        marker = new("visualization_msgs/Marker", *shape, lifetime, True, points, [], *texture, "", *mesh)
        self._write("/landmark_map", new("visualization_msgs/MarkerArray", [marker]))

    def _write_transforms(self, paired: Paired, estimate: Estimate, base: str, sensor: str) -> None:
        links = [(base, sensor, paired.base_from_sensor)]
        if odom_from_base := estimate.odom_from_base or paired.odom_from_base:
            links.append((self._odom, base, rigid.from_pose(odom_from_base)))
        if estimate.map_from_odom:
            links.append((self._map, self._odom, rigid.from_pose(estimate.map_from_odom)))
        stamped = [
            self._new("geometry_msgs/TransformStamped", self._header(parent), child, self._placed("Transform", link))
            for parent, child, link in links
        ]
        self._write("/tf", self._new("tf2_msgs/TFMessage", stamped))

    def _write_reading(self, reading: Reading, frame: str) -> None:
        if not isinstance(reading, Scan):
            poses = [self._placed("Pose", (x, y, z, 0.0, 0.0, 0.0, 1.0)) for x, y, z in reading.points.tolist()]
            self._write("/landmarks", self._new("geometry_msgs/PoseArray", self._header(frame), poses))
            return
        last = reading.angle_min + reading.angle_increment * max(len(reading.ranges) - 1, 0)
        reach = max(reading.range_min, 0.0), min(reading.range_max, limits.RANGE)
        fan = reading.angle_min, last, reading.angle_increment, 0.0, 0.0, *reach
        rays = np.ascontiguousarray(reading.ranges), np.zeros(0, np.float32)
        self._write("/scan", self._new("sensor_msgs/LaserScan", self._header(frame), *fan, *rays))

    def _write_belief(self, estimate: Estimate, particles: Callable[[], tuple[Array, Array]]) -> None:
        header = self._header(self._map)
        if estimate.pose is not None:
            covariance = np.zeros((6, 6))
            covariance[PLANAR] = estimate.covariance
            pose = self._new("geometry_msgs/PoseWithCovariance", self._pose(estimate.pose), covariance.ravel())
            self._write("/amcl_pose", self._new("geometry_msgs/PoseWithCovarianceStamped", header, pose))
        if self._is_due("/particlecloud", _CLOUD_PERIOD):
            cloud = particles()[0]
            poses = [self._pose(pose) for pose in cloud[:: math.ceil(len(cloud) / _MOST_PARTICLES) or 1].tolist()]
            self._write("/particlecloud", self._new("geometry_msgs/PoseArray", header, poses))

    def _write_status(self, estimate: Estimate) -> None:
        status, changed, self._status = estimate.status, estimate.status is not self._status, estimate.status
        if changed:
            self._write("/localization_status", self._new("std_msgs/String", status.value))
        if changed or estimate.relocated is not None or self._is_due("/diagnostics", _DIAGNOSTICS_PERIOD):
            values = {"status": status, "reason": estimate.reason, "fit": f"{estimate.fit:.3f}"}
            values["confidence"] = f"{estimate.confidence:.4f}"
            pairs = [self._new("diagnostic_msgs/KeyValue", key, str(value)) for key, value in values.items()]
            level, text = max(_LEVELS[status], bool(estimate.trouble)), estimate.trouble or status.value
            entry = self._new(
                "diagnostic_msgs/DiagnosticStatus", level, "pf_localization: localization", text, "", pairs
            )
            self._write("/diagnostics", self._new("diagnostic_msgs/DiagnosticArray", self._header(""), [entry]))

    def _is_due(self, topic: str, period: float) -> bool:
        return abs(self._stamp - self._last_times.get(topic, -math.inf)) >= period * 1e9

    def _write(self, topic: str, message: Any) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            offered = [_quality(latched=topic in _LATCHED)]
            connection = self._writer.add_connection(topic, kind, typestore=self._store, offered_qos_profiles=offered)
            self._connections[topic] = connection
        self._last_times[topic] = self._stamp
        self._writer.write(self._connections[topic], self._recorded, self._store.serialize_cdr(message, kind))

    def _new(self, kind: str, *fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*fields)

    def _header(self, frame: str) -> Any:
        return self._new("std_msgs/Header", self._new("builtin_interfaces/Time", *divmod(self._stamp, 10**9)), frame)

    def _pose(self, pose: Pose) -> Any:
        return self._placed("Pose", rigid.from_pose(pose))

    def _placed(self, kind: str, place: rigid.Rigid) -> Any:
        position = self._new("geometry_msgs/Point" if kind == "Pose" else "geometry_msgs/Vector3", *place[:3])
        return self._new(f"geometry_msgs/{kind}", position, self._new("geometry_msgs/Quaternion", *place[3:]))


def _quality(*, latched: bool) -> Any:
    unlimited = interfaces.QosTime(0, 0)  # rmw's "unspecified"
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=1 if latched else 100,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=interfaces.QosDurability.TRANSIENT_LOCAL if latched else interfaces.QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
