"""Planar poses in ROS messages."""

from __future__ import annotations

from pf_localization.geometry import Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message


def fill_pose(message: Message, pose: Pose) -> None:
    """Writes a planar pose into a geometry_msgs/Pose."""
    place, turn = message.position, message.orientation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, rigid.from_pose(pose))
