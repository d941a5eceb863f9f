"""Quality of service, and subscriptions that cost little and survive any message."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from pf_localization.formats.bags import messages
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log

_FREQUENT = (messages.SCAN, messages.LANDMARKS, messages.ODOMETRY, messages.TRANSFORMS)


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


def drain(subscription: Any, callback: Callable[[Any], None]) -> None:
    """Takes what has arrived, without the executor. At most one queue's worth, so that a flood cannot hold us here."""
    with subscription.handle:
        for _ in range(max(subscription.qos_profile.depth, 1)):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            callback(taken[0])


class Inbox:
    """A subscription. `take` gets each message, and `then` runs after one that the executor delivered.

    Messages are taken as bytes: one that rclpy fails to convert inside its executor, such as a frame name that is
    not UTF-8, would end the node. The frequent kinds go through replay's decoder, which is many times faster.
    """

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
        self.gate = Gate()
        self.gate.open = True
        self._node, self._log, self._take, self._then = node, log, take, then
        self.kind = f"{kind.__module__.partition('.')[0]}/{kind.__name__}"
        self._decode: Callable[[bytes], Message] = (
            partial(messages.decode, self.kind, "cdr")
            if self.kind in _FREQUENT
            else partial(deserialize_message, message_type=kind)
        )
        self._subscription = node.create_subscription(
            kind, topic, self._on_message, qos, callback_group=self.gate, raw=True
        )
        self.topic: str = self._subscription.topic_name  # with the namespace and remapping applied
        self.qos = qos
        self._dropped = f"dropped a message on {self.topic}"

    def drain(self) -> None:
        drain(self._subscription, self._read)

    def close(self) -> None:
        self.gate.open = False
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, data: bytes) -> None:
        self._read(data)
        with self._log.surviving(self._dropped):
            self._then()

    def _read(self, data: bytes) -> None:
        with self._log.surviving(self._dropped):
            self._take(self._decode(data))
