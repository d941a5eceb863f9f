"""Subscribes to scans, clouds, landmarks, fixes, odometry and TF, and hands on readings with their odometry."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage

from pf_localization.formats.bags.messages import Transforms
from pf_localization.inputs.frames import sounds_like_odometry
from pf_localization.inputs.losses import Losses
from pf_localization.inputs.messages import Message, frame_name, stamp_of
from pf_localization.inputs.pairing import Paired, Pairing
from pf_localization.ros.common.fix_topics import FixTopics
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.matching import MatchingInbox
from pf_localization.ros.common.senders import Senders
from pf_localization.ros.common.subscriptions import Inbox, Origin, RawInbox, best_effort, latched
from pf_localization.ros.common.tf_topic import TfInbox
from pf_localization.settings import Settings

_READING_QUEUE, _CLOUD_QUEUE, _ODOMETRY_QUEUE = 10, 2, 100  # messages
_PAUSE = 3.0  # seconds
_REVIEW_PERIOD = 0.9  # seconds between two looks at the publishers; just under the nodes' tick
_MOST_FRAMES = 100  # of sensors


def topic_names(text: str) -> list[str]:
    """Those in a parameter that lists them with commas."""
    return [name for part in text.split(",") if (name := part.strip())]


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
        fixes: bool = False,
        on_transform: Callable[[Message], None] | None = None,
    ) -> None:
        self._node = node
        self._log = log or Log(node)
        self._on_readings, self._on_transform = on_readings, on_transform
        self.pairing = pairing = Pairing(settings, self._log.info)
        self.senders = Senders(node)  # of odom to base
        self.is_own: Callable[[Message], bool] = lambda _: False  # whether this node sent a transform itself
        self.divert_clouds: Callable[[Message], None] | None = None  # gets them instead, while their kernel compiles
        self.heard: dict[str, float] = {}  # when each reading's topic, and "odometry", last spoke; monotonic seconds
        self._newest: tuple[float, Message] = -math.inf, None  # when the last reading came, and its stamp
        self._newest_odometry: list[float] = []  # each source's last stamp
        self._unserved: set[str] = set()  # sensor frames with readings since the last `lack`, none of them complete
        self._served: set[str] = set()
        self._starved: Counter[str] = Counter()
        self._last_problem = ""
        self._sensor_frames: set[str] = set()
        self._chain: set[str] = set()  # the frames from the sensors and the base up
        self._chain_made_for: object = None
        self._losses: dict[tuple[str, str], Losses] = {}  # by topic and frame
        self._reviewed_at = -math.inf
        self.inboxes: list[RawInbox] = []
        self.fixes = FixTopics(
            node, self._log, topic_names(settings.fix_topics if fixes else ""), self._take_fix, self.poll
        )

        def subscribe(kind: Any, topic: str, qos: QoSProfile, take: Callable[[Message], None]) -> Inbox:
            self.inboxes.append(inbox := Inbox(node, self._log, kind, topic, qos, take, self.poll))
            return inbox

        try:
            self._static = subscribe(TFMessage, "/tf_static", latched(100), self._take_static)
            self._tf = TfInbox(node, self._log, self._needs, self._take_transforms, self.poll)
            self.inboxes.append(self._tf)
            wheels = [] if settings.odom_source == "lidar" else [settings.odom_topic]
            qos = best_effort(_ODOMETRY_QUEUE)
            self._odometry = [subscribe(Odometry, name, qos, pairing.add_odometry) for name in wheels]
            scan_topics = f"{settings.scan_topic},{settings.extra_scan_topics}"
            self.scans = self._subscribe_to_readings(LaserScan, scan_topics, pairing.add_scan)
            self.clouds = self._subscribe_to_readings(PointCloud2, settings.cloud_topics, self._add_cloud)
            landmark_topics = settings.landmarks_topic if landmarks else ""
            self.landmarks = self._subscribe_to_readings(PoseArray, landmark_topics, pairing.add_landmarks)
        except Exception:
            self.close()
            raise
        self._wake_for_odometry(False)

    def poll(self) -> None:
        """Reads what has arrived. Call it now and then, so that TF is read while no reading comes."""
        self._review_publishers()
        for inbox in (*self.scans, *self.clouds, *self.landmarks):
            inbox.drain()
        self.fixes.drain()
        self._read_tf()
        source = self.pairing.odometry.source
        if source and source.name == "tf":
            self._hand_on()  # the topic can wait until the answer is out
        for odometry in self._odometry:
            odometry.drain()
        self._hand_on()
        self._wake_for_odometry(self.pairing.waiting > 0)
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

    def losses(self) -> str:
        """One line while a lidar's readings are being lost; else empty."""
        for inbox in (*self.clouds, *self.scans):
            shares = [losses.share() for (topic, _), losses in self._losses.items() if topic == inbox.topic]
            if any(shares) and time.monotonic() - self.heard[inbox.topic] < _PAUSE:
                cause = "its publisher is best effort, which drops large messages; make it reliable"
                if inbox.is_reliable:
                    cause = "its driver skips them, or the network or this machine cannot keep up"
                return f"by their stamps, {max(shares):.0%} of the readings on {inbox.topic} are being lost: {cause}"
        return ""

    def add_clouds(self, topic: str) -> None:
        self.clouds += self._subscribe_to_readings(PointCloud2, topic, self._add_cloud)

    def drop_clouds(self) -> None:
        while self.clouds:
            inbox = self.clouds.pop()
            self.inboxes.remove(inbox)
            inbox.close()

    def newest_stamp(self) -> Message | None:
        """None unless readings are coming."""
        came, stamp = self._newest
        return stamp if time.monotonic() - came < _PAUSE else None

    def rivals(self) -> str:
        """One line while two nodes publish odom to base; else empty."""
        odom, base = self.pairing.frames
        line = self.pairing.rivals or (
            self.senders.overlap() and f"two nodes publish TF from '{odom}' to '{base}'; turn one off"
        )
        return f"{line} ({self.senders.names()})" if line else ""

    def close(self) -> None:
        for inbox in self.inboxes:
            inbox.close()
        self.fixes.close()

    def _subscribe_to_readings(self, kind: Any, names: str, add: Callable[[Message, str], None]) -> list[MatchingInbox]:
        if kind is PointCloud2 and topic_names(names):
            self._tf.stop_waiting_for_repairs()
        depth = _CLOUD_QUEUE if kind is PointCloud2 else _READING_QUEUE
        inboxes = []
        for topic, name in {self._node.resolve_topic_name(name): name for name in topic_names(names)}.items():
            take = partial(self._take_reading, add, topic)
            inboxes.append(MatchingInbox(self._node, self._log, kind, name, depth, take, self.poll))
            self.inboxes.append(inboxes[-1])
        return inboxes

    def _review_publishers(self) -> None:
        if time.monotonic() - self._reviewed_at >= _REVIEW_PERIOD:
            self._reviewed_at = time.monotonic()
            for inbox in (*self.scans, *self.clouds):
                inbox.review()
            self.fixes.review()

    def _wake_for_odometry(self, wanted: bool) -> None:
        for inbox in (self._tf, *self._odometry):
            inbox.gate.open = wanted

    def _add_cloud(self, message: Message, topic: str) -> None:
        if self.divert_clouds:
            self.divert_clouds(message)
        else:
            self.pairing.add_cloud(message, topic)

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
        return child in self._chain or unplaced or parent == self.pairing.frames.odom or sounds_like_odometry(parent)

    def _take_transforms(self, message: Message, origin: Origin) -> None:
        links = [link for link in message.transforms if not self.is_own(link)]
        if any(map(self._is_odometry, links)):
            self.senders.note("/tf", origin)
        self.pairing.add_transforms(Transforms(links))
        if self._on_transform:
            for link in links:
                self._on_transform(link)

    def _take_static(self, message: Message) -> None:
        if any(map(self._is_odometry, message.transforms)):
            self.senders.note("/tf_static", self._static.origin)
        self.pairing.add_transforms(message, static=True)

    def _is_odometry(self, link: Message) -> bool:
        frames = self.pairing.frames
        is_below_odom = frame_name(link.header.frame_id) == frames.odom
        return is_below_odom and frame_name(link.child_frame_id) in self.pairing.tree.ancestry(frames.base)

    def _take_reading(self, add: Callable[[Message, str], None], topic: str, message: Message) -> None:
        self.heard[topic] = time.monotonic()
        self._newest = self.heard[topic], message.header.stamp
        if len(self._sensor_frames) >= _MOST_FRAMES:
            self._sensor_frames.clear()
        if len(self._losses) >= _MOST_FRAMES:
            self._losses.clear()
        self._losses.setdefault((topic, message.header.frame_id), Losses()).add(stamp_of(message))
        self._sensor_frames.add(frame_name(message.header.frame_id))
        if len(self._unserved) < _MOST_FRAMES:
            self._unserved.add(message.header.frame_id)
        add(message, topic)

    def _take_fix(self, topic: str, message: Message) -> None:
        self.heard[topic] = time.monotonic()
        self.pairing.add_fix(message, topic)

    def _account_for(self, paired: Paired) -> bool:
        if paired.fix:
            return True
        frame = paired.message.header.frame_id
        if paired.reading is None:
            self._last_problem = paired.problem
            if paired.malformed:
                self._log.throttled("malformed reading", f"dropped a reading from '{frame}': {paired.problem}")
        elif len(self._served) < _MOST_FRAMES:
            self._served.add(frame)
        return paired.reading is not None
