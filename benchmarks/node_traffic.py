"""A robot's messages for the node's benchmark: odometry and TF at 50 Hz, and scans at 10 Hz."""

from __future__ import annotations

import struct
import time
from typing import Any

from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

_PERIOD = 0.02  # seconds between odometry messages; every fifth has a scan
_TICKS = 20  # milliseconds in that period
_JOINTS = 12


class Traffic:
    """Plays laps of the office as ready bytes, and notes by DDS's own timestamps when each scan was answered.

    `load` adds "clock", which is /clock at 500 Hz, or "tf", which is 12 more links on /tf at 1 kHz.
    """

    def __init__(self, network: Any) -> None:
        from rclpy.serialization import serialize_message
        from ros import puppet
        from rosgraph_msgs.msg import Clock

        node = network.node
        self._tf = node.create_publisher(puppet.TFMessage, "/tf", 100)
        self._odometry = node.create_publisher(puppet.Odometry, "odom", 100)
        self._scan = node.create_publisher(puppet.LaserScan, "scan", puppet.qos_profile_sensor_data)
        self._answers = node.create_subscription(puppet.TFMessage, "/tf", lambda _: None, 1000, raw=True)
        robot, self._lap = Orazio(OFFICE, START), []
        mount = puppet.link(0, "base_footprint", "laser", robot.lidar.mount)
        node.create_publisher(puppet.TFMessage, "/tf_static", puppet.LATCHED).publish(
            puppet.TFMessage(transforms=[mount])
        )
        # Each lap ends as it began, and the odometry then restarts.
        for step, _ in enumerate(robot.follow([*ROUTE, (START[0] + 0.01, START[1])], dt=_PERIOD)):
            link = puppet.TFMessage(transforms=[puppet.link(0, "odom", "base_footprint", robot.odometry)])
            scans = [puppet.scan_message(0, robot.scan())] if step % 5 == 4 else []
            messages = link, puppet.odometry_message(0, robot.odometry), *scans
            self._lap.append([bytearray(serialize_message(message)) for message in messages])
        joints = [puppet.link(0, "base_footprint", f"joint_{number:02}", START) for number in range(_JOINTS)]
        self._joints = serialize_message(puppet.TFMessage(transforms=joints))
        self._joint_stamp = struct.pack("<iI", puppet.EPOCH, 0)
        self._arm, self._clock = (
            node.create_publisher(puppet.TFMessage, "/tf", 100),
            node.create_publisher(Clock, "/clock", 10),
        )
        self.load = ""
        self._step = 0
        self._sent: dict[int, int] = {}  # a scan's stamp, and when it was published; nanoseconds
        self.latencies: list[float] = []

    def play(self, seconds: float, real_time: bool = True) -> None:
        """Otherwise each scan follows the answer to the last."""
        started = time.monotonic()
        for step in range(round(seconds / _PERIOD)):
            if real_time:
                time.sleep(max(0.0, started + step * _PERIOD - time.monotonic()))
            stamp = self._publish()
            for tick in range(0, _TICKS, 2 if self.load == "clock" else 1) if self.load else ():
                time.sleep(max(0.0, started + (step + tick / _TICKS) * _PERIOD - time.monotonic()))
                self._publish_load(struct.pack("<iI", *divmod(stamp + tick * 10**6, 10**9)))
            patience = time.monotonic() + 0.1
            while not real_time and stamp in self._sent and time.monotonic() < patience:
                time.sleep(1e-4)
                self._read_answers()
            if real_time and step % 5 == 2:
                self._read_answers()
        self._read_answers()

    def _publish(self) -> int:
        messages, stamp = self._lap[self._step % len(self._lap)], 10**18 + self._step * round(_PERIOD * 1e9)
        self._step += 1
        for publisher, offset, data in zip((self._tf, self._odometry, self._scan), (8, 4, 4), messages, strict=False):
            struct.pack_into("<iI", data, offset, *divmod(stamp, 10**9))
            if publisher is self._scan:
                self._sent[stamp] = time.time_ns()
            publisher.publish(bytes(data))
        return stamp

    def _publish_load(self, stamp: bytes) -> None:
        if self.load == "clock":
            self._clock.publish(b"\0\1\0\0" + stamp)
        else:
            self._arm.publish(self._joints.replace(self._joint_stamp, stamp))

    def _read_answers(self) -> None:
        while taken := self._answers.handle.take_message(self._answers.msg_type, True):
            sec, nanosec, parent = struct.unpack_from("<iI4x4s", taken[0], 8)
            if parent == b"map\0" and (sent := self._sent.pop((sec - 1) * 10**9 + nanosec, None)):
                self.latencies.append((taken[1]["source_timestamp"] - sent) / 1e6)
