"""The localizer's parameters by which another node finds the same inputs. Importing this needs no ROS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pf_localization.settings import PARAMETERS, Settings

WIRING = [
    PARAMETERS[name]
    for name in (
        *("global_frame_id", "odom_frame_id", "base_frame_id", "scan_topic", "extra_scan_topics", "odom_topic"),
        *("odom_source", "map_topic", "cloud_topics", "cloud_min_height", "cloud_max_height"),
        *("cloud_find_ground", "scan_delay"),
        *(name for name in PARAMETERS if name.startswith("sensor_mount.")),
    )
]


def wiring_of(values: Mapping[str, Any]) -> Settings:
    wiring = Settings(**{row.attribute: values[row.name] for row in WIRING})
    if wiring.odom_source == "lidar":  # the localizer then publishes the odometry
        return replace(wiring, odom_source="auto")
    return wiring
