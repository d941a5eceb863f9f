"""The robot's sensors and wheels, for one wait. The gate costs next to nothing while it has none of these open."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Header

from pf_localization.driving.outline import Outline
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints
from pf_localization.inputs.pairing import Paired
from pf_localization.ros.common import velocity
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.look_inputs import RivalTopics, feed_odometry, feed_scans
from pf_localization.ros.common.reading_topics import ReadingTopics
from pf_localization.settings import Settings

COMMANDS = "cmd_vel_nav"  # Nav2 passes these through its velocity smoother and, from Jazzy on, its collision monitor


class Senses:
    def __init__(self, node: Any, log: Log, wiring: Settings, outline: Outline) -> None:
        self.surroundings = Surroundings(outline)
        self.viewpoints = Viewpoints()
        self._readings = ReadingTopics(node, wiring, self._take_scans, log=log)
        self._rivals = RivalTopics(node, log, wiring.map_topic, self.surroundings, self.viewpoints)

    @property
    def base_frame(self) -> str:
        return self._readings.pairing.frames.base

    def poll(self) -> None:
        self._readings.poll()
        feed_odometry(self._readings.pairing, self.surroundings)

    def close(self) -> None:
        self._readings.close()
        self._rivals.close()

    def _take_scans(self, readings: list[Paired]) -> None:
        feed_scans(readings, self._readings.pairing, self.surroundings)


class Wheels:
    """Sends Twist or TwistStamped, whichever Nav2 takes. It is silent unless it has set the robot moving."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher: Any = None
        self._is_moving = False

    def connect(self) -> bool:
        """Returns whether anything takes the commands."""
        if not self._publisher:
            topic = self._node.resolve_topic_name(COMMANDS)
            for taker in self._node.get_subscriptions_info_by_topic(topic)[:1]:
                kind = velocity.message_type(stamped=taker.topic_type.endswith("Stamped"))
                self._publisher = self._node.create_publisher(kind, COMMANDS, 1)
        return self._publisher is not None

    def drive(self, command: Velocity, base_frame: str) -> None:
        if command != STOP or self._is_moving:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=base_frame)
            self._publisher.publish(velocity.filled(self._publisher.msg_type, header, *command))
        self._is_moving = command != STOP
