"""Subscribes to scans, landmarks, odometry and TF, and hands on readings with their odometry."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from pf_localization.inputs.messages import Message, frame_name
from pf_localization.inputs.pairing import Paired, Pairing
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, Origin, RawInbox, best_effort, latched
from pf_localization.ros.common.tf_topic import TfInbox
from pf_localization.settings import Settings

_READING_QUEUE, _ODOMETRY_QUEUE = 10, 100  # messages
_MOST_FRAMES = 100  # of sensors


class ReadingTopics:
    """TF and odometry wake the node only while a reading waits for them. Otherwise they queue up in DDS, and are
    read when a reading comes or `poll` is called.

    `on_readings` gets those that became complete, oldest first. `on_transform` gets those on /tf that bear on
    the base or a sensor, and now and then the others.
    These messages have the fields of rclpy's, but not their types.
    """

    def __init__(
        self,
        node: Any,
        settings: Settings,
        on_readings: Callable[[list[Paired]], None],
        *,
        log: Log | None = None,
        landmarks: bool = False,
        on_transform: Callable[[Message], None] | None = None,
    ) -> None:
        self._log = log or Log(node)
        self._on_readings, self._on_transform = on_readings, on_transform
        self.pairing = pairing = Pairing(settings, self._log.info)
        self.heard: dict[str, float] = {}  # when each reading's topic, and "odometry", last spoke; monotonic seconds
        self._newest_odometry: list[float] = []  # each source's last stamp
        self._unserved: set[str] = set()  # sensor frames with readings since the last `lack`, none of them complete
        self._served: set[str] = set()
        self._starved: Counter[str] = Counter()
        self._last_problem = ""
        self._sensor_frames: set[str] = set()
        self._chain: set[str] = set()  # the frames from the sensors and the base up
        self._chain_made_for: object = None
        self.inboxes: list[RawInbox] = []

        def subscribe(kind: Any, topic: str, qos: QoSProfile, take: Callable[[Message], None]) -> Inbox:
            self.inboxes.append(inbox := Inbox(node, self._log, kind, topic, qos, take, self.poll))
            return inbox

        def subscribe_to_readings(kind: Any, topic: str, add: Callable[[Message, str], None]) -> Inbox:
            take = partial(self._take_reading, add, node.resolve_topic_name(topic))
            return subscribe(kind, topic, best_effort(_READING_QUEUE), take)

        names = (name.strip() for name in (settings.scan_topic, *settings.extra_scan_topics.split(",")))
        scan_topics = {node.resolve_topic_name(name): name for name in names if name}.values()
        try:
            subscribe(TFMessage, "/tf_static", latched(100), partial(pairing.add_transforms, static=True))
            self._tf = TfInbox(node, self._log, self._needs, self._take_transforms, self.poll)
            self.inboxes.append(self._tf)
            self._odometry = subscribe(
                Odometry, settings.odom_topic, best_effort(_ODOMETRY_QUEUE), pairing.add_odometry
            )
            self.scans = [subscribe_to_readings(LaserScan, topic, pairing.add_scan) for topic in scan_topics]
            landmark_topics = [settings.landmarks_topic] if landmarks else []
            self.landmarks = [subscribe_to_readings(PoseArray, name, pairing.add_landmarks) for name in landmark_topics]
        except Exception:
            self.close()
            raise
        self._tf.gate.open = self._odometry.gate.open = False

    def poll(self) -> None:
        """Reads what has arrived. Call it now and then, so that TF is read while no reading comes."""
        for inbox in (*self.scans, *self.landmarks):
            inbox.drain()
        self._read_tf()
        source = self.pairing.odometry.source
        if source and source.name == "tf":
            self._hand_on()  # the topic can wait until the answer is out
        self._odometry.drain()
        self._hand_on()
        self._tf.gate.open = self._odometry.gate.open = self.pairing.waiting > 0
        newest = [source.track.newest for source in self.pairing.odometry.sources(self.pairing.frames) if source.track]
        if newest != self._newest_odometry:
            self._newest_odometry, self.heard["odometry"] = newest, time.monotonic()

    def lack(self) -> str:
        """Why a sensor's readings went unused since the last call and the one before it; empty if none did."""
        starving = self._unserved - self._served
        self._starved = Counter({f: n for f, n in self._starved.most_common(_MOST_FRAMES) if f not in self._served})
        self._starved.update(starving)
        self._unserved, self._served = set(), set()
        if any(self._starved[frame] > 1 for frame in starving):
            return self.pairing.missing() or self._last_problem
        return ""

    def close(self) -> None:
        for inbox in self.inboxes:
            inbox.close()

    def _hand_on(self) -> None:
        if complete := [paired for paired in self.pairing.ready() if self._account_for(paired)]:
            self._on_readings(complete)

    def _read_tf(self) -> None:
        pairing = self.pairing
        ends = {*self._sensor_frames, pairing.frames.base, pairing.odometry.topic_frames.base}
        if self._chain_made_for != (ends, pairing.tree.version):
            self._chain_made_for = ends, pairing.tree.version
            self._chain = {frame for end in ends for frame in pairing.tree.ancestry(end)} | {pairing.frames.odom}
        self._tf.drain()

    def _needs(self, parent: str, child: str) -> bool:
        """Until a reading has come the base is not known, so whatever may be odometry counts."""
        parent, child = frame_name(parent), frame_name(child)
        unplaced = child not in self.pairing.tree.parents
        return child in self._chain or unplaced or parent == self.pairing.frames.odom or "odom" in parent.lower()

    def _take_transforms(self, message: Message, origin: Origin) -> None:
        self.pairing.add_transforms(message)
        if self._on_transform:
            for transform in message.transforms:
                self._on_transform(transform)

    def _take_reading(self, add: Callable[[Message, str], None], topic: str, message: Message) -> None:
        self.heard[topic] = time.monotonic()
        if len(self._sensor_frames) >= _MOST_FRAMES:
            self._sensor_frames.clear()
        self._sensor_frames.add(frame_name(message.header.frame_id))
        if len(self._unserved) < _MOST_FRAMES:
            self._unserved.add(message.header.frame_id)
        add(message, topic)

    def _account_for(self, paired: Paired) -> bool:
        frame = paired.message.header.frame_id
        if paired.reading is None:
            self._last_problem = paired.problem
            if paired.malformed:
                self._log.throttled("malformed reading", f"dropped a reading from '{frame}': {paired.problem}")
        elif len(self._served) < _MOST_FRAMES:
            self._served.add(frame)
        return paired.reading is not None
