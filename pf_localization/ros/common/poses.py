"""Planar poses and stamps in ROS messages."""

from __future__ import annotations

from builtin_interfaces.msg import Time

from pf_localization.geometry import Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message
from pf_localization.inputs.pairing import Paired

_LAST_NANOSECOND = 2**31 * 10**9 - 1


def fill_pose(message: Message, pose: Pose) -> None:
    """Writes a planar pose into a geometry_msgs/Pose."""
    place, turn = message.position, message.orientation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, rigid.from_pose(pose))


def later_than(stamp: Message, seconds: float = 0.0) -> Message:
    """A builtin_interfaces/Time, within what one can hold."""
    nanoseconds = min(max(stamp.sec * 10**9 + stamp.nanosec + round(seconds * 1e9), 0), _LAST_NANOSECOND)
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def stamp_of_reading(paired: Paired) -> Message:
    """When it was measured: the header's stamp to the nanosecond, less any delay."""
    measured = paired.reading.stamp if paired.reading else None
    return later_than(paired.message.header.stamp, 0.0 if measured is None else measured - paired.stamp)
