"""A subscription that is as reliable as its publishers are."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, Origin, best_effort, take_all

_OVERLAP = 5.0  # seconds that DDS may take to match a new subscription
_REMEMBERED = 64  # messages, of which the second copy may still come


class MatchingInbox(Inbox):
    """Best effort loses a large message with any one fragment, and reliable cannot hear a best-effort publisher.

    So it starts as best effort, and `review` makes it reliable while all publishers are. During a change the old
    subscription stays until the new one is heard, and each message is taken once.
    """

    def __init__(
        self,
        node: Any,
        log: Log,
        kind: Any,
        topic: str,
        depth: int,
        take: Callable[[Message], None],
        then: Callable[[], None],
    ) -> None:
        self.is_reliable = False
        self._old: Any = None
        self._changed_at: float | None = None  # monotonic seconds; None once no second copy can come
        self._taken: deque[int] = deque(maxlen=_REMEMBERED)  # hashes
        self._both_heard = False
        super().__init__(node, log, kind, topic, best_effort(depth), take, then)

    def review(self) -> None:
        """Call it about once a second."""
        if self._changed_at is not None:
            self._finish_change(time.monotonic() - self._changed_at > _OVERLAP)
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        reliable = all(each.qos_profile.reliability == ReliabilityPolicy.RELIABLE for each in publishers)
        if not publishers or reliable == self.is_reliable:
            return
        self._close_old()
        self.is_reliable = reliable
        self._old = self._subscription
        self._subscription = self._subscribe(QoSProfile(depth=self.qos.depth) if reliable else self.qos)
        self._hush_mismatches()
        self._changed_at = time.monotonic()
        self._both_heard = False

    def drain(self) -> None:
        self._drain_old()
        super().drain()

    def close(self) -> None:
        super().close()
        if self._old:
            self._node.destroy_subscription(self._old)

    def _finish_change(self, is_overdue: bool) -> None:
        if is_overdue and not self._old:
            self._changed_at = None
            self._taken.clear()
        elif is_overdue or self._both_heard:
            self._close_old()

    def _drain_old(self) -> None:
        for data, origin in take_all(self._old) if self._old else ():
            self._read(data, origin)

    def _close_old(self) -> None:
        self._drain_old()
        if self._old:
            self._node.destroy_subscription(self._old)
        self._old = None

    def _read(self, data: bytes, origin: Origin) -> None:
        if self._changed_at is not None:
            if hash(data) in self._taken:
                self._taken.remove(hash(data))
                self._both_heard = True
                return
            if self._old:
                self._taken.append(hash(data))
        super()._read(data, origin)
