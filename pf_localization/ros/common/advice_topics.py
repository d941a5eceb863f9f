"""Listens to the localizer's advice, which is also its sign of life."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import String

from pf_localization.driving.advice import Advice
from pf_localization.estimate import Status
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, latched

_SILENCE = 1.5  # seconds. The localizer repeats its advice with each reading, and at least once a second
_BY_STATUS: dict[Status | None, Advice] = {
    Status.TRACKING: Advice.GO,
    Status.SEARCHING: Advice.STOP,
    Status.LOST: Advice.STOP,
}


class AdviceTopics:
    """`on_stop` is called as soon as a message says to stop.

    A localizer that has never given advice, such as an older release on another computer, is judged by its status.
    """

    def __init__(self, node: Any, log: Log, on_stop: Callable[[], None]) -> None:
        self.status: Status | None = None
        self._node = node
        self._on_stop = on_stop
        self._advice: Advice | None = None
        self._heard: float | None = None  # monotonic seconds of the last advice
        self._statuses = Inbox(node, log, String, "localization_status", latched(10), self._take_status)
        self._inbox = Inbox(node, log, String, "localization_advice", latched(10), self._take_advice)

    @property
    def is_given(self) -> bool:
        """Whether the localizer has ever given advice."""
        return self._heard is not None

    def current(self) -> Advice | None:
        """None if the localizer has ended, hangs or makes no sense."""
        if self._heard is None:
            return self._advice if self._node.count_publishers(self._statuses.topic) else None
        if time.monotonic() - self._heard > _SILENCE:
            self._inbox.drain()  # it may be this node that was held up
        return self._advice if time.monotonic() - self._heard <= _SILENCE else None

    def _take_status(self, message: Message) -> None:
        self.status = next((status for status in Status if status.value == message.data), None)
        if self._heard is None:
            self._change(_BY_STATUS.get(self.status))

    def _take_advice(self, message: Message) -> None:
        self._heard = time.monotonic()
        self._change(next((advice for advice in Advice if advice.value == message.data), None))

    def _change(self, advice: Advice | None) -> None:
        is_news = advice is not self._advice
        self._advice = advice
        if is_news and advice in (None, Advice.STOP):
            self._on_stop()
