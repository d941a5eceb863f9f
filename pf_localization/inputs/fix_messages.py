"""Reads a fix from a PoseWithCovarianceStamped, an Odometry or a NavSatFix, which are told apart by their fields."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.errors import InputError
from pf_localization.inputs import rigid
from pf_localization.inputs.geodesy import east_north_up
from pf_localization.inputs.messages import PLANAR, Message, frame_name, rigid_of, stamp_of
from pf_localization.readings import Fix, has_heading
from pf_localization.settings import Settings

_STATUS_FIX = 0  # of sensor_msgs/NavSatStatus; any less is no fix
_COVARIANCE_UNKNOWN = 0  # of sensor_msgs/NavSatFix
_FURTHEST = 1e5  # metres from the origin; the tangent plane is 4 m short there, and no map is so large
_HIGHEST = 1e4  # metres of altitude, above or below the ellipsoid


def fix_of(message: Message, sensor: str, settings: Settings) -> Fix | None:
    """None if the receiver says that it has no fix. The mount is left to fill in."""
    if _is_from_a_receiver(message):
        return _from_receiver(message, sensor, settings) if message.status.status >= _STATUS_FIX else None
    frame = frame_name(message.header.frame_id)
    wanted = frame_name(settings.global_frame_id)
    if frame != wanted:
        raise InputError(f"the fix is in the frame '{frame}', not in '{wanted}' (global_frame_id)")
    pose = message.pose.pose
    covariance = np.array(message.pose.covariance, float).reshape(6, 6)[PLANAR]
    yaw = 0.0
    if has_heading(covariance[2, 2]):  # else the quaternion is often left all zeros
        yaw = rigid.to_pose(rigid_of(pose.position, pose.orientation, "the fix"))[2]
    return Fix((pose.position.x, pose.position.y, yaw), covariance, stamp=stamp_of(message), sensor=sensor)


def fixed_frame(message: Message) -> str:
    """The frame on the robot whose place the message gives; empty for the base."""
    return frame_name(
        message.header.frame_id if _is_from_a_receiver(message) else getattr(message, "child_frame_id", "")
    )


def _is_from_a_receiver(message: Message) -> bool:
    return hasattr(message, "latitude")


def _from_receiver(message: Message, sensor: str, settings: Settings) -> Fix:
    origin = settings.map_origin_latitude, settings.map_origin_longitude
    if origin == (0, 0):
        raise InputError("a NavSatFix needs map_origin.latitude, map_origin.longitude and map_origin.yaw")
    place = float(message.latitude), float(message.longitude)
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
        raise InputError(f"the fix has the latitude {place[0]:g} and the longitude {place[1]:g}")
    if message.position_covariance_type == _COVARIANCE_UNKNOWN:
        raise InputError("the fix has no covariance: its position_covariance_type is unknown")
    altitude = float(message.altitude) if abs(message.altitude) < _HIGHEST else 0.0  # NaN means that there is none
    from_origin = east_north_up(origin, place, altitude)
    if math.hypot(*from_origin) > _FURTHEST:
        raise InputError(
            f"the fix at latitude {place[0]:g} and longitude {place[1]:g} is over {_FURTHEST / 1e3:g} km from "
            "map_origin.latitude and map_origin.longitude"
        )
    cos, sin = math.cos(settings.map_origin_yaw), math.sin(settings.map_origin_yaw)
    map_from_earth = np.array([[cos, sin], [-sin, cos]])
    covariance = np.array(message.position_covariance, float).reshape(3, 3)[:2, :2]
    with np.errstate(all="ignore"):
        covariance = map_from_earth @ covariance @ map_from_earth.T
    return Fix(map_from_earth @ from_origin[:2], covariance, stamp=stamp_of(message), sensor=sensor)
