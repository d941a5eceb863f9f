"""The subscription to /tf: cheap however busy the topic is, and aware of who sends what."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage

from pf_localization.formats.bags.messages import Transforms
from pf_localization.inputs.messages import Message
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Origin, RawInbox, best_effort, take_all
from pf_localization.ros.common.tf_thinning import Thinner

_QUEUE = 500  # messages of the whole robot


class TfInbox(RawInbox):
    """`take` gets messages from `drain` alone. They hold in full only the transforms that are `needed`."""

    def __init__(
        self,
        node: Any,
        log: Log,
        needed: Callable[[str, str], bool],
        take: Callable[[Message, Origin], None],
        then: Callable[[], None],
    ) -> None:
        self._needed, self._take, self._thinner = needed, take, Thinner()
        self._arrived: list[tuple[bytes, Origin]] = []
        qos = QoSProfile(depth=_QUEUE)
        super().__init__(node, log, TFMessage, "/tf", qos, lambda *taken: self._arrived.append(taken), then)

    def stop_waiting_for_repairs(self) -> None:
        """Makes it best effort, for a robot with clouds.

        A large cloud can push a transform out of DDS's buffers. A reliable subscription then holds back all later ones
        until the publisher's next heartbeat, seconds later. Interpolation bridges the lost one at once.
        """
        if self.qos != best_effort(_QUEUE):
            self.qos = best_effort(_QUEUE)
            self._arrived += take_all(self._subscription)
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe(self.qos)

    def drain(self) -> None:
        arrived, self._arrived = self._arrived + take_all(self._subscription), []
        for index, links in self._thinner.thin([data for data, _ in arrived], self._needed, time.monotonic()):
            data, origin = arrived[index] if index >= 0 else (b"", {})
            with self._log.surviving(self._dropped):
                self._take(self._decode(data) if links is None else Transforms(links), origin)
