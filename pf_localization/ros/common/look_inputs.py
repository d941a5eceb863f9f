"""Feeds what a look around needs from ROS: odometry and scans, and the localizer's map and particles."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid

from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints
from pf_localization.geometry import compose, inverse
from pf_localization.inputs.messages import Message, grid_of
from pf_localization.inputs.pairing import Paired, Pairing
from pf_localization.readings import Scan
from pf_localization.ros.common import particle_bytes
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.subscriptions import Inbox, Origin, RawInbox, best_effort, latched


def feed_scans(readings: list[Paired], pairing: Pairing, surroundings: Surroundings) -> None:
    odom_from_path = inverse(pairing.odometry.path_from_odom)
    for paired in readings:
        if isinstance(paired.reading, Scan) and paired.odom_from_base:
            surroundings.add_scan(paired.stamp, paired.reading, compose(odom_from_path, paired.odom_from_base))


def feed_odometry(pairing: Pairing, surroundings: Surroundings) -> None:
    odometry = pairing.odometry
    path_from_base = odometry.path_at(math.inf)
    if path_from_base and odometry.source and odometry.source.track:
        odom_from_base = compose(inverse(odometry.path_from_odom), path_from_base)
        surroundings.add_odometry(odometry.source.track.newest, odom_from_base)


class RivalTopics:
    """Open it only for a look around: the localizer sends its particles only while someone listens."""

    def __init__(self, node: Any, log: Log, map_topic: str, surroundings: Surroundings, viewpoints: Viewpoints) -> None:
        self._log = log
        self._surroundings = surroundings
        self._viewpoints = viewpoints
        self._inboxes = [
            Inbox(node, log, OccupancyGrid, map_topic, latched(), self._take_map),
            RawInbox(node, log, PoseArray, "particlecloud", best_effort(1), self._take_particles),
        ]

    def close(self) -> None:
        for inbox in self._inboxes:
            inbox.close()

    def _take_map(self, message: Message) -> None:
        self._viewpoints.set_map(grid_of(message.info, message.data))

    def _take_particles(self, data: bytes, _: Origin) -> None:
        with self._log.surviving("dropped the particles"):
            self._viewpoints.set_rivals(particle_bytes.poses_in(data), self._surroundings.odom_from_base)
