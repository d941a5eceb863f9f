"""Quality of service, and subscriptions that cost little and survive any message."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from pf_localization.formats.bags import messages
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log

_FREQUENT = (messages.SCAN, messages.CLOUD, messages.LANDMARKS, messages.TRANSFORMS, *messages.FIXES)
_TELLS_ORIGIN = hasattr(Subscription, "CallbackType")  # Humble's executor does not
_COMMAND_QUEUE = 10
_COPY_DELAY = 5.0  # seconds by which a reliable message may follow its best-effort copy

Origin = dict[str, Any]  # rclpy's message info; what it holds depends on the release


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int = 5) -> QoSProfile:
    """As a subscription's, it matches reliable publishers too."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Gate(ReentrantCallbackGroup):
    """While it is shut, the executor does not wait on its members. Waking up costs more than most callbacks do."""

    open = False

    def can_execute(self, entity: Any) -> bool:
        return self.open


def take_all(subscription: Any) -> list[tuple[Any, Origin]]:
    """What has arrived, without the executor. At most one queue's worth, so that a flood cannot hold us here."""
    take = partial(subscription.handle.take_message, subscription.msg_type, subscription.raw)
    with subscription.handle:
        return list(islice(iter(take, None), max(subscription.qos_profile.depth, 1)))


def drain(subscription: Any, callback: Callable[[Any], None]) -> None:
    for message, _ in take_all(subscription):
        callback(message)


class RawInbox:
    """A subscription. `take` gets each message's bytes and origin; `then` runs after one that the executor delivered.

    A message that rclpy fails to convert inside its executor, such as a frame name that is not UTF-8, would end the
    node. As bytes it cannot.
    """

    def __init__(
        self,
        node: Any,
        log: Log,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        take: Callable[[bytes, Origin], None],
        then: Callable[[], None] = lambda: None,
    ) -> None:
        self.gate = Gate()
        self.gate.open = True
        self._node, self._log, self._take_bytes, self._then = node, log, take, then
        self.kind = f"{kind.__module__.partition('.')[0]}/{kind.__name__}"
        self._decode: Callable[[bytes], Message] = (
            partial(messages.decode, self.kind, "cdr")
            if self.kind in _FREQUENT
            else partial(deserialize_message, message_type=kind)
        )
        callback = self._on_message if _TELLS_ORIGIN else lambda data: self._on_message(data, {})
        self._subscribe = partial(node.create_subscription, kind, topic, callback, callback_group=self.gate, raw=True)
        self._subscription = self._subscribe(qos)
        self.topic: str = self._subscription.topic_name  # with the namespace and remapping applied
        self.qos = qos
        self._dropped = f"dropped a message on {self.topic}"

    def drain(self) -> None:
        for data, origin in take_all(self._subscription):
            self._take_bytes(data, origin)

    def close(self) -> None:
        self.gate.open = False
        self._node.destroy_subscription(self._subscription)

    def _hush_mismatches(self) -> None:
        for handler in self._subscription.event_handlers[:1]:  # rclpy's warning that a publisher will not be heard
            handler.callback = lambda _: None

    def _on_message(self, data: bytes, origin: Origin) -> None:
        self._take_bytes(data, origin)
        with self._log.surviving(self._dropped):
            self._then()


class Inbox(RawInbox):
    """`take` gets each message decoded. The frequent kinds go through replay's decoder, which is many times faster."""

    def __init__(
        self,
        node: Any,
        log: Log,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        take: Callable[[Message], None],
        then: Callable[[], None] = lambda: None,
    ) -> None:
        self._take = take
        self.origin: Origin = {}  # of the message that is being taken
        super().__init__(node, log, kind, topic, qos, self._read, then)

    def _read(self, data: bytes, origin: Origin) -> None:
        self.origin = origin
        with self._log.surviving(self._dropped):
            self._take(self._decode(data))


class AnyReliabilityInbox(Inbox):
    """For rare commands. It loses nothing from a reliable publisher, and hears a best-effort one too.

    That takes a subscription of each kind. A reliable publisher reaches both, and the second copy is dropped.
    """

    def __init__(self, node: Any, log: Log, kind: Any, topic: str, take: Callable[[Message], None]) -> None:
        self._unmatched: deque[tuple[bytes, bool]] = deque(maxlen=_COMMAND_QUEUE)
        super().__init__(node, log, kind, topic, QoSProfile(depth=_COMMAND_QUEUE), take)
        self._hush_mismatches()
        self._twin = RawInbox(node, log, kind, topic, best_effort(_COMMAND_QUEUE), partial(self._read, reliable=False))
        self._last_heard = -math.inf

    def close(self) -> None:
        super().close()
        self._twin.close()

    def _read(self, data: bytes, origin: Origin, reliable: bool = True) -> None:
        last, self._last_heard = self._last_heard, time.monotonic()
        if self._last_heard - last > _COPY_DELAY:
            self._unmatched.clear()
        if (data, not reliable) in self._unmatched:
            self._unmatched.remove((data, not reliable))
        else:
            self._unmatched.append((data, reliable))
            super()._read(data, origin)
