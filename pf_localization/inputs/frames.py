"""Which frames are the odometry frame and the base, on a robot whose names may differ from the parameters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pf_localization.inputs.messages import frame_name
from pf_localization.inputs.tree import TransformTree
from pf_localization.settings import PARAMETERS, Settings

_MOST_LISTED = 8


class Frames(NamedTuple):
    odom: str
    base: str


UNNAMED = Frames("", "")


def choose_frames(settings: Settings, tree: TransformTree, topic: Frames, sensor: str) -> Frames:
    """The configured frames where they exist, else the only sensible ones. `topic` is what Odometry messages name."""
    wanted = Frames(frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id))
    odom = wanted.odom
    if odom not in tree.frames and odom != topic.odom and odom == PARAMETERS["odom_frame_id"].default:
        above = [frame for frame in tree.ancestry(sensor)[1:] if frame == topic.odom or sounds_like_odometry(frame)]
        odom = (
            above[-1] if above else topic.odom if topic.odom not in ("", frame_name(settings.global_frame_id)) else odom
        )
    return Frames(odom, _choose_base(wanted.base, odom, tree, topic, sensor, settings.odom_source == "lidar"))


def sounds_like_odometry(frame: str) -> bool:
    return "odom" in frame.lower()


def likely_base(settings: Settings, tree: TransformTree) -> str:
    """Stands in for the sensor's frame before any reading has named one."""
    wanted = frame_name(settings.base_frame_id)
    moved = (child for child, parent in tree.parents.items() if sounds_like_odometry(parent))
    return wanted if wanted in tree.parents else next(moved, "")


def _choose_base(wanted: str, odom: str, tree: TransformTree, topic: Frames, sensor: str, by_lidar: bool) -> str:
    above = tree.ancestry(sensor)
    if wanted == topic.base or tree.tracks(wanted, sensor) is not None or tree.tracks(odom, wanted) is not None:
        return wanted
    if odom in above[1:]:
        return above[above.index(odom) - 1]
    children = [child for child, parent in tree.parents.items() if parent == odom]
    if len(children) == 1:
        return children[0]
    if topic.base:
        return topic.base
    return above[-1] if (topic.odom or by_lidar) and len(above) > 1 else wanted


def listed(names: Iterable[str]) -> str:
    """Names for a message of one line."""
    ordered = sorted(names)
    more = f" and {len(ordered) - _MOST_LISTED} more" if len(ordered) > _MOST_LISTED else ""
    return ", ".join(f"'{name}'" for name in ordered[:_MOST_LISTED]) + more if ordered else "none"
