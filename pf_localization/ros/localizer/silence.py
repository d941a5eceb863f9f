"""Says in one line why an input does not arrive."""

from __future__ import annotations

from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from pf_localization.inputs.frames import listed
from pf_localization.ros.common.subscriptions import Inbox

_OWN_OUTPUTS = ("/particlecloud",)


def silence(node: Any, inbox: Inbox, what: str, parameter: str) -> str:
    """What is missing, what was seen instead, and the parameter to change."""
    return f"waiting for {what} on {inbox.topic}: {_reason(node, inbox, parameter)}"


def cloud_hint(node: Any) -> str:
    clouds = _published(node, "sensor_msgs/msg/PointCloud2")
    return f", or set cloud_topics to use a point cloud ({listed(clouds)})" if clouds else ""


def only_cloud(node: Any, scan_topics: list[str]) -> str:
    """The topic of the robot's only cloud. Empty if it has several, or has scans on a topic that is not read."""
    if set(_published(node, "sensor_msgs/msg/LaserScan")) - set(scan_topics):
        return ""
    clouds = [topic for topic in _published(node, "sensor_msgs/msg/PointCloud2") if "costmap" not in topic]
    return clouds[0] if len(clouds) == 1 else ""


def _published(node: Any, kind: str) -> list[str]:
    topics = [name for name, kinds in node.get_topic_names_and_types() if kind in kinds]
    return [name for name in topics if node.count_publishers(name) and not name.endswith(_OWN_OUTPUTS)]


def _reason(node: Any, inbox: Inbox, parameter: str) -> str:
    kind = inbox.kind.replace("/", "/msg/")
    publishers = node.get_publishers_info_by_topic(inbox.topic)
    if not publishers:
        return f"nothing publishes it ({inbox.kind} topics seen: {listed(_published(node, kind))}); check {parameter}"
    faults = [_mismatch(publisher, inbox, kind) for publisher in publishers]
    name = publishers[0].node_name
    if all(faults):
        return f"its publisher '{name}' {faults[0]}; change that, or {parameter}"
    return f"its publisher '{name}' sends nothing"


def _mismatch(publisher: Any, inbox: Inbox, kind: str) -> str:
    offered, wanted = publisher.qos_profile, inbox.qos
    if publisher.topic_type != kind:
        return f"sends {publisher.topic_type}, not {kind}"
    if (offered.durability, wanted.durability) == (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL):
        return "has volatile QoS, and transient local is needed"
    if (offered.reliability, wanted.reliability) == (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE):
        return "has best effort QoS, and reliable is needed"
    return ""
