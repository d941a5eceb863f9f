"""Which goals Nav2 is working on, by the status topics of its navigators' actions."""

from __future__ import annotations

from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray

from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, latched

_ACTIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)


class Goals:
    def __init__(self, node: Any, log: Log, actions: list[str]) -> None:
        self._node = node
        self._active: dict[str, set[bytes]] = {}
        self._inboxes = {
            name: Inbox(node, log, GoalStatusArray, f"{name}/_action/status", latched(), partial(self._take, name))
            for name in actions
        }

    def active(self) -> set[bytes]:
        """Their IDs. A navigator that has ended has none, whatever it said last."""
        alive = [name for name in self._active if self._node.count_publishers(self._inboxes[name].topic)]
        return {goal for name in alive for goal in self._active[name]}

    def _take(self, action: str, message: Message) -> None:
        active = [each for each in message.status_list if each.status in _ACTIVE]
        self._active[action] = {bytes(each.goal_info.goal_id.uuid) for each in active}
