"""Service replies that reach a caller whom DDS has not finished discovering.

A request can arrive before the announcement of the reader for its reply. Fast DDS's layer waits 0.1 s for that reader
and then drops the reply, and Nav2's lifecycle manager waits for ever. rclpy does not tell us, but the wait shows, so a
reply that was slow to send is sent again. A caller ignores a second copy.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.clock import Clock, ClockType

from pf_localization.ros.common.log import Log

_SLOW = 0.09  # seconds; a send that gave up took at least this long
_PERIOD = 0.5  # seconds between attempts, each of which may hold the node up for that wait
_PATIENCE = 30.0  # seconds
_MOST_WAITING = 20


class _Reply(NamedTuple):
    service: str
    send: Callable[[], None]
    deadline: float  # monotonic seconds


class PersistentReplies:
    """Takes over the replies of the services that the node has by now."""

    def __init__(self, node: Any, log: Log) -> None:
        self._node, self._log = node, log
        self._waiting: deque[_Reply] = deque(maxlen=_MOST_WAITING)
        self._timer: Any = None
        for service in node.services:
            service.send_response = partial(self._reply, service.srv_name, service.send_response)

    def _reply(self, service: str, send: Callable[[Any, Any], None], response: Any, header: Any) -> None:
        self._attempt(_Reply(service, partial(send, response, header), time.monotonic() + _PATIENCE))
        if self._waiting and not self._timer:
            self._timer = self._node.create_timer(_PERIOD, self._retry, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _retry(self) -> None:
        self._attempt(self._waiting.popleft())
        if not self._waiting:
            self._node.destroy_timer(self._timer)
            self._timer = None

    def _attempt(self, reply: _Reply) -> None:
        began, lost = time.monotonic(), f"a caller of {reply.service} got no reply"
        with self._log.surviving(lost):
            reply.send()
        if time.monotonic() - began < _SLOW:
            return
        if began < reply.deadline:
            self._waiting.append(reply)
        else:
            self._log.throttled(lost, f"{lost}: DDS did not find its reader in {_PATIENCE:g} s")
