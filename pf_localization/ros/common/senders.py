"""Which nodes publish a transform, as far as DDS tells."""

from __future__ import annotations

import time
from typing import Any

from pf_localization.inputs.frames import listed
from pf_localization.ros.common.subscriptions import Origin

_GONE = 2.0  # seconds of silence on /tf
_MOST_SENDERS = 16
_ID_LENGTH = 16  # bytes; some releases pad it
_STATIC = "/tf_static"


class Senders:
    """The rclpy of Humble and Jazzy gives no sender with a message, and nor does Cyclone DDS on any release.

    There `overlap` never holds, and `names` can only list every publisher of TF.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._heard: dict[tuple[str, bytes], tuple[float, float]] = {}  # by topic and id: the first and last time

    def note(self, topic: str, origin: Origin) -> None:
        sender = origin.get("publisher_gid")
        key, now = (topic, bytes(sender["data"])[:_ID_LENGTH] if sender else b""), time.monotonic()
        if key not in self._heard and len(self._heard) >= _MOST_SENDERS:
            del self._heard[next(iter(self._heard))]
        self._heard[key] = self._heard.get(key, (now,))[0], now

    def overlap(self) -> bool:
        """Whether two publish side by side. One that takes over from another is no rival."""
        spans = [span for (topic, sender), span in self._current().items() if sender and topic != _STATIC]
        latest_start = max((first for first, _ in spans), default=0.0)
        return sum(last > latest_start + _GONE / 2 for _, last in spans) > 1

    def names(self) -> str:
        current, own = self._current(), self._node.get_fully_qualified_name()
        known: set[str] = set()
        possible: set[str] = set()
        for topic in {topic for topic, _ in current} or {"/tf"}:
            for publisher in self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(topic)):
                name = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
                (known if (topic, bytes(publisher.endpoint_gid)[:_ID_LENGTH]) in current else possible).add(name)
        return f"sent by {listed(known)}" if known else f"TF is published by {listed(possible - {own})}"

    def _current(self) -> dict[tuple[str, bytes], tuple[float, float]]:
        now = time.monotonic()
        return {key: span for key, span in self._heard.items() if key[0] == _STATIC or now - span[1] < _GONE}
