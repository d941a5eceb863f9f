"""Publishes a bag's scans, clouds, landmarks, odometry and TF under their recorded names, at their recorded pace."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, PoseArray, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, NavSatFix, PointCloud2, PointField
from tf2_msgs.msg import TFMessage

from pf_localization.formats.bags import messages
from pf_localization.formats.bags.files import bag_files, open_storage
from pf_localization.formats.bags.storage import Channel, Storage
from pf_localization.formats.recording import unpacked
from pf_localization.formats.source import FileError, naming
from pf_localization.inputs.messages import Message, frame_name
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import latched

_TYPES = {
    messages.SCAN: LaserScan,
    messages.CLOUD: PointCloud2,
    messages.LANDMARKS: PoseArray,
    messages.ODOMETRY: Odometry,
    messages.POSE: PoseWithCovarianceStamped,
    messages.SATELLITE_FIX: NavSatFix,
    messages.TRANSFORMS: TFMessage,
}
_ITEM_TYPES = {"poses": Pose, "transforms": TransformStamped, "fields": partial(PointField, count=1)}
_SENSORS = (messages.SCAN, messages.CLOUD, messages.LANDMARKS)
# To and from the localizer that ran when the bag was recorded.
_OUTPUTS = ("particlecloud", "particle_cloud", "amcl_pose", "initialpose")
_PERIOD = 0.02  # real seconds between two ticks of the clock
_LEAD_IN, _LEAD_OUT = 2.0, 1.0  # real seconds for the listeners to get ready, and to take the last messages


class PlayerNode(Node):
    """It waits for a listener to a sensor, and ends the process after the last message."""

    def __init__(self, bag: Path, rate: float) -> None:
        super().__init__("pf_localization_player")
        self._log, self._rate, self._bag = Log(self), rate, bag
        self._scratch = tempfile.TemporaryDirectory(prefix="pf_localization-")
        with naming(bag):
            scratch = Path(self._scratch.name)
            storages = [open_storage(file, scratch) for file in bag_files(unpacked(bag, scratch))]
        channels = {channel for storage in storages for channel in _playable(storage).values()}
        self._outlets = {
            channel: self.create_publisher(
                _TYPES[channel.kind], channel.topic, latched() if _is_static(channel) else 100
            )
            for channel in channels
        }
        self._sensors = [channel for channel in channels if channel.kind in _SENSORS]
        if not self._sensors:
            raise FileError(bag, "the bag has no LaserScan, PointCloud2 or PoseArray messages")
        self._static: dict[str, Message] = {}
        self._clock_outlet = self.create_publisher(Clock, "/clock", 10)
        ticks = self._play(storages)
        self.create_timer(_PERIOD, lambda: next(ticks))

    def _play(self, storages: list[Storage]) -> Iterator[None]:
        """Yields at the end of each tick. A busy machine slows the bag's clock, and skips nothing."""
        self._log.info(f"waiting for a listener to {' or '.join(sorted(sensor.topic for sensor in self._sensors))}")
        while not any(self._outlets[sensor].get_subscription_count() for sensor in self._sensors):
            yield
        yield from _pause(_LEAD_IN)
        self._log.info(f"playing {self._bag}")
        now = None
        for storage in storages:
            channels = _playable(storage)
            for recorded, number, data in storage.messages(channels):
                now = recorded if now is None else now
                while now < recorded:
                    yield
                    now += round(_PERIOD * self._rate * 1e9)
                    self._clock_outlet.publish(Clock(clock=Time(nanoseconds=now).to_msg()))
                with self._log.surviving(f"left out a message on {channels[number].topic}"):
                    self._publish(channels[number], data)
        yield from _pause(_LEAD_OUT)
        self._log.info("the bag has ended")
        sys.exit(0)

    def _publish(self, channel: Channel, data: bytes) -> None:
        if channel.kind == messages.CLOUD and not self._outlets[channel].get_subscription_count():
            return  # megabytes that nobody wants
        message = _copied(messages.decode(channel.kind, channel.encoding, data), _TYPES[channel.kind]())
        if channel.kind == messages.SCAN:
            message.angle_max = message.angle_min + message.angle_increment * (len(message.ranges) - 1)
        if channel.kind == messages.TRANSFORMS:  # a recorded map to odom would fight the new one
            message.transforms = [link for link in message.transforms if link.header.frame_id != "map"]
        if _is_static(channel):  # one publisher stands for many, and latches only its last message
            self._static.update((link.child_frame_id, link) for link in message.transforms)
            message.transforms = list(self._static.values())
        self._outlets[channel].publish(message)


def _playable(storage: Storage) -> dict[int, Channel]:
    return {
        number: channel
        for number, channel in storage.channels.items()
        if channel.kind in _TYPES and channel.encoding in messages.ENCODINGS and not channel.topic.endswith(_OUTPUTS)
    }


def _is_static(channel: Channel) -> bool:
    return channel.topic.endswith("/tf_static")


def _pause(seconds: float) -> Iterator[None]:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        yield


def _copied(source: Any, target: Message) -> Message:
    """Fills a ROS message with the fields that the bag's reader decoded."""
    for name in target.get_fields_and_field_types().keys() & source._fields:
        value = getattr(source, name)
        if name in _ITEM_TYPES:
            setattr(target, name, [_copied(item, _ITEM_TYPES[name]()) for item in value])
        elif name.endswith("covariance"):
            setattr(target, name, value.astype(float))
        elif isinstance(value, np.ndarray):
            numbers = getattr(target, name)
            numbers.frombytes(value.astype(numbers.typecode, copy=False).tobytes())
        elif isinstance(value, tuple):
            _copied(value, getattr(target, name))
        else:
            setattr(target, name, frame_name(value) if isinstance(value, str) else value)
    return target
