"""Slows Nav2's controller down while the pose is uncertain.

The controller obeys only the last limit that it got, and a costmap's speed filter sends limits on the same topic. So
ours is a share of theirs, and theirs is sent again when ours ends.
"""

from __future__ import annotations

from typing import Any

from nav2_msgs.msg import SpeedLimit
from rclpy.qos import QoSProfile

from pf_localization.driving.advice import SLOW_SHARE
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox

_NO_LIMIT = 0.0
_OURS = "pf_localization"  # as the frame, to tell our own messages


class SpeedLimiter:
    def __init__(self, node: Any, log: Log, topic: str) -> None:
        self._log = log
        self._is_slow = False
        self._theirs = SpeedLimit(speed_limit=_NO_LIMIT)
        self._publisher = node.create_publisher(SpeedLimit, topic, 10)
        Inbox(node, log, SpeedLimit, topic, QoSProfile(depth=10), self._take)

    def slow_down(self, is_slow: bool) -> None:
        """Call it again and again, since a controller that has just started has missed the last limit."""
        was_slow = self._is_slow
        self._is_slow = is_slow
        if is_slow or was_slow:
            self._publish()
        if is_slow and not was_slow:
            self._log.info("the pose is uncertain, so Nav2 drives more slowly")

    def _take(self, message: Message) -> None:
        if message.header.frame_id != _OURS:
            self._theirs = message

    def _publish(self) -> None:
        message = SpeedLimit(percentage=self._theirs.percentage, speed_limit=self._theirs.speed_limit)
        message.header.frame_id = _OURS
        if self._is_slow:
            if message.speed_limit == _NO_LIMIT:
                message = SpeedLimit(header=message.header, percentage=True, speed_limit=100.0)
            message.speed_limit *= SLOW_SHARE
        self._publisher.publish(message)
