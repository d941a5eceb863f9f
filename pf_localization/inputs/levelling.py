"""Which way is up in a cloud, and where its heights count from: by the ground in view, the odometry and the mount."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose, inverse
from pf_localization.inputs import rigid
from pf_localization.inputs.ground import Plane, find_ground
from pf_localization.inputs.rigid import Rigid

_STEEPEST_STREET = 0.3  # radians; if the ground is further from the odometry's level, that frame is not upright
_REGISTERED_HEIGHT = 1.0  # metres; stands in for the height of a sensor whose cloud comes in the odometry frame


class Level(NamedTuple):
    viewpoint: Pose  # of a level lidar on the base, which the scan is made for
    view_from_sensor: Array  # 3x4; its last row gives a point's height
    on_ground: bool  # whether that height counts from ground that is in view, and not from the base


def level_of(sample: Array, base_from_sensor: Rigid, tilt: Rigid | None, registered: bool) -> Level:
    """`sample` holds finite (3, n) points in the sensor's frame; with none, the mount alone counts.

    `tilt` is the base's roll and pitch, if the odometry has them. A `registered` cloud is seen from the base.
    """
    level_from_sensor = rigid.compose(tilt, base_from_sensor) if tilt else base_from_sensor
    matrix = rigid.to_matrix(level_from_sensor)[:3]
    eye = np.array([0.0, 0.0, _REGISTERED_HEIGHT]) if registered else matrix[:, 3].copy()
    matrix[:, 3] -= eye
    ground = find_ground(matrix[:, :3] @ sample + matrix[:, 3:], eye[2]) if sample.size else None
    plane = ground or Plane(np.array([0.0, 0.0, 1.0]), eye[2])
    heights = plane.up @ matrix + (0.0, 0.0, 0.0, plane.depth)

    # Walls stand upright on a slope, so gravity is the better level where the odometry knows it.
    if ground and not (tilt and ground.up[2] > math.cos(_STEEPEST_STREET)):
        matrix = _upright(ground.up) @ matrix
    yaw = 0.0 if registered else rigid.to_pose(base_from_sensor)[2]
    turn = rigid.to_matrix(rigid.from_pose(inverse((0.0, 0.0, yaw))))[:2, :3]
    return Level((float(eye[0]), float(eye[1]), yaw), np.vstack([turn @ matrix, heights]), ground is not None)


def _upright(up: Array) -> Array:
    """The roll and pitch that turn this vector to the z axis, as a matrix."""
    x, y, z = up.tolist()
    roll = math.atan2(y, z)
    pitch = math.atan2(-x, math.hypot(y, z))
    return rigid.to_matrix(rigid.from_xyz_rpy(0.0, 0.0, 0.0, roll, pitch, 0.0))[:3, :3]
