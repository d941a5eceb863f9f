"""Which frames are the odometry frame and the base, on a robot whose names may differ from the parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from pf_localization.inputs.messages import frame_name
from pf_localization.inputs.tree import TransformTree
from pf_localization.settings import PARAMETERS, Settings

_MOST_LISTED = 8


class Frames(NamedTuple):
    odom: str
    base: str


UNNAMED = Frames("", "")


def choose_frames(
    settings: Settings, tree: TransformTree, topic: Frames, sensor: str, notify: Callable[[str], None]
) -> Frames:
    """The configured frames where they exist, else the only sensible ones. `topic` is what Odometry messages name."""
    wanted = Frames(frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id))
    odom = wanted.odom
    if odom not in tree.frames and odom != topic.odom and odom == PARAMETERS["odom_frame_id"].default:
        above = [frame for frame in tree.ancestry(sensor)[1:] if frame == topic.odom or "odom" in frame.lower()]
        odom = (
            above[-1] if above else topic.odom if topic.odom not in ("", frame_name(settings.global_frame_id)) else odom
        )
    if odom != wanted.odom:
        notify(f"there is no frame '{wanted.odom}', so '{odom}' is the odometry frame; set odom_frame_id to choose")
    base = _choose_base(wanted.base, odom, tree, topic, sensor)
    if base != wanted.base:
        notify(f"there is no frame '{wanted.base}' on this robot, so '{base}' is the base; set base_frame_id to choose")
    return Frames(odom, base)


def _choose_base(wanted: str, odom: str, tree: TransformTree, topic: Frames, sensor: str) -> str:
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
    return above[-1] if topic.odom and len(above) > 1 else wanted


def listed(names: Iterable[str]) -> str:
    """Names for a message of one line."""
    ordered = sorted(names)
    more = f" and {len(ordered) - _MOST_LISTED} more" if len(ordered) > _MOST_LISTED else ""
    return ", ".join(f"'{name}'" for name in ordered[:_MOST_LISTED]) + more if ordered else "none"
