"""Subscribes to topics of absolute fixes. Each may have one of three types, which only its publisher can tell."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from pf_localization.inputs.frames import listed
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.matching import MatchingInbox

_TYPES = {
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "nav_msgs/msg/Odometry": Odometry,
    "sensor_msgs/msg/NavSatFix": NavSatFix,
}
_QUEUE = 10  # messages


class FixTopics:
    """`take` gets a topic and its message. `then` runs after one that the executor delivered."""

    def __init__(
        self, node: Any, log: Log, names: Iterable[str], take: Callable[[str, Message], None], then: Callable[[], None]
    ) -> None:
        self.topics: dict[str, str] = {node.resolve_topic_name(name): name for name in names}  # by the resolved name
        self._node = node
        self._log = log
        self._take = take
        self._then = then
        self._inboxes: dict[str, MatchingInbox] = {}

    def review(self) -> None:
        """Subscribes to those whose publisher has appeared. Call it about once a second."""
        for topic, name in self.topics.items():
            if topic not in self._inboxes and (known := [kind for kind in self._kinds(topic) if kind in _TYPES]):
                take = partial(self._take, topic)
                self._inboxes[topic] = MatchingInbox(
                    self._node, self._log, _TYPES[known[0]], name, _QUEUE, take, self._then
                )
        for inbox in self._inboxes.values():
            inbox.review()

    def troubles(self) -> dict[str, str]:
        """A line for each topic that cannot be heard. One that is only quiet is none: tags are seldom in view."""
        lines = {}
        for topic in self.topics:
            kinds = self._kinds(topic)
            if not kinds:
                lines[topic] = f"waiting for fixes on {topic}: nothing publishes it; check fix_topics"
            elif not any(kind in _TYPES for kind in kinds):
                lines[topic] = f"waiting for fixes on {topic}: it has the type {kinds[0]}, not one of {listed(_TYPES)}"
        return lines

    def drain(self) -> None:
        for inbox in self._inboxes.values():
            inbox.drain()

    def close(self) -> None:
        for inbox in self._inboxes.values():
            inbox.close()

    def _kinds(self, topic: str) -> list[str]:
        return [publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(topic)]
