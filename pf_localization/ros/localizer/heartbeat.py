"""Our side of the bond by which Nav2's lifecycle manager knows that the node is alive."""

from __future__ import annotations

import threading
import time
import uuid
from typing import Any

try:
    from bond.msg import Status
except ImportError:
    Status = None

AVAILABLE = Status is not None
_TIMEOUT = 4.0  # seconds; stated in each message, though the manager goes by its own bond_timeout
_SHORTEST_PERIOD = 0.01


class Heartbeat:
    """Beats on a thread of its own, so no callback can delay it. Like nav2_amcl, it never times the manager out."""

    def __init__(self, node: Any) -> None:
        self._name = node.get_name()
        self._publisher = node.create_publisher(Status, "bond", 5) if AVAILABLE else None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, period: float) -> None:
        if self._publisher and period > 0:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._beat, args=(self._publisher, period), daemon=True)
            self._thread.start()

    def stop(self) -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _beat(self, publisher: Any, period: float) -> None:
        message = Status(id=self._name, instance_id=str(uuid.uuid4()), active=True)
        message.heartbeat_timeout, message.heartbeat_period = _TIMEOUT, period
        while message.active:
            if publisher.get_subscription_count():
                message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.monotonic_ns(), 10**9)
                publisher.publish(message)
            message.active = not self._stopping.wait(max(period, _SHORTEST_PERIOD))
        publisher.publish(message)  # announces the end
