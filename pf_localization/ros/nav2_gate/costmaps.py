"""Clears Nav2's costmaps of the obstacles that were drawn from a wrong pose."""

from __future__ import annotations

import time
from typing import Any

from nav2_msgs.srv import ClearEntireCostmap

from pf_localization.ros.common.log import Log

_SERVICES = ("global_costmap/clear_entirely_global_costmap", "local_costmap/clear_entirely_local_costmap")
_PATIENCE = 2.0  # seconds, for an answer


class Costmaps:
    def __init__(self, node: Any, log: Log) -> None:
        self._log = log
        self._clients = [node.create_client(ClearEntireCostmap, name) for name in _SERVICES]
        self._answers: list[Any] | None = None  # None until they are asked for
        self._asked = 0.0

    def spoil(self) -> None:
        """Says that they need clearing again."""
        self._answers = None

    def clear(self) -> bool:
        """Call it again and again. It returns whether they are clear, or cannot be cleared."""
        if self._answers is None:
            ready = [client for client in self._clients if client.service_is_ready()]
            self._answers = [client.call_async(ClearEntireCostmap.Request()) for client in ready]
            self._asked = time.monotonic()
        if all(answer.done() for answer in self._answers):
            return True
        is_overdue = time.monotonic() - self._asked > _PATIENCE
        if is_overdue:
            self._log.warning("a costmap has not answered the request to clear it; Nav2 may hang")
        return is_overdue
