"""Rigid transforms in space as plain tuples, which cost far less per message than arrays do."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array, Pose

Rigid = tuple[float, float, float, float, float, float, float]  # x, y, z, then a unit quaternion's x, y, z, w

IDENTITY: Rigid = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def checked(values: Rigid, what: str) -> Rigid:
    """Checks a transform from outside and normalises its quaternion; `what` names it in the error."""
    x, y, z, i, j, k, w = values
    if not math.hypot(x, y, z) <= limits.COORDINATE:
        raise InputError(f"{what} has the position ({x:g}, {y:g}, {z:g})")
    norm = math.hypot(i, j, k, w)
    if not 0.5 < norm < 2:
        raise InputError(f"{what} has the quaternion ({i:g}, {j:g}, {k:g}, {w:g}), which is not a rotation")
    return x, y, z, i / norm, j / norm, k / norm, w / norm


def from_pose(pose: Pose) -> Rigid:
    return pose[0], pose[1], 0.0, 0.0, 0.0, math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def to_pose(transform: Rigid) -> Pose:
    x, y, _, i, j, k, w = transform
    return x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))


def from_xyz_rpy(x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Rigid:
    """As a URDF has it: roll, then pitch, then yaw, each about the parent's axes."""
    rolled = 0.0, 0.0, 0.0, math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2)
    pitched = 0.0, 0.0, z, 0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2)
    return compose(from_pose((x, y, yaw)), compose(pitched, rolled))


def to_xyz_rpy(transform: Rigid) -> tuple[float, float, float, float, float, float]:
    """At a pitch of a quarter turn, where roll and yaw are one, the yaw is that of `to_pose`."""
    x, y, yaw = to_pose(transform)
    level = to_matrix(compose(from_pose((0.0, 0.0, -yaw)), transform))
    return x, y, transform[2], math.atan2(-level[1, 2], level[1, 1]), math.atan2(-level[2, 0], level[0, 0]), yaw


def to_matrix(transform: Rigid) -> Array:
    x, y, z, i, j, k, w = transform
    return np.array(
        [
            [1 - 2 * (j * j + k * k), 2 * (i * j - k * w), 2 * (i * k + j * w), x],
            [2 * (i * j + k * w), 1 - 2 * (i * i + k * k), 2 * (j * k - i * w), y],
            [2 * (i * k - j * w), 2 * (j * k + i * w), 1 - 2 * (i * i + j * j), z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def compose(a_from_b: Rigid, b_from_c: Rigid) -> Rigid:
    x, y, z, i, j, k, w = a_from_b
    dx, dy, dz, di, dj, dk, dw = b_from_c
    tx, ty, tz = 2 * (j * dz - k * dy), 2 * (k * dx - i * dz), 2 * (i * dy - j * dx)
    return (
        x + dx + w * tx + j * tz - k * ty,
        y + dy + w * ty + k * tx - i * tz,
        z + dz + w * tz + i * ty - j * tx,
        w * di + i * dw + j * dk - k * dj,
        w * dj - i * dk + j * dw + k * di,
        w * dk + i * dj - j * di + k * dw,
        w * dw - i * di - j * dj - k * dk,
    )


def inverse(a_from_b: Rigid) -> Rigid:
    x, y, z, i, j, k, w = a_from_b
    return compose((0.0, 0.0, 0.0, -i, -j, -k, w), (-x, -y, -z, 0.0, 0.0, 0.0, 1.0))


def separation(first: Rigid, second: Rigid) -> tuple[float, float]:
    """The distance and the angle between two transforms."""
    return math.dist(first[:3], second[:3]), 2 * math.acos(min(abs(_alignment(first, second)), 1.0))


def interpolate(first: Rigid, second: Rigid, share: float) -> Rigid:
    """Along the straight line and the shortest turn, as tf2 does."""
    cos = _alignment(first, second)
    angle = math.acos(min(abs(cos), 1.0))
    keep, take = 1 - share, share
    if angle > 1e-6:
        keep, take = math.sin(keep * angle) / math.sin(angle), math.sin(take * angle) / math.sin(angle)
    take = -take if cos < 0 else take
    x, y, z, i, j, k, w = first
    x2, y2, z2, i2, j2, k2, w2 = second
    position = x + share * (x2 - x), y + share * (y2 - y), z + share * (z2 - z)
    return (*position, keep * i + take * i2, keep * j + take * j2, keep * k + take * k2, keep * w + take * w2)


def _alignment(first: Rigid, second: Rigid) -> float:
    return first[3] * second[3] + first[4] * second[4] + first[5] * second[5] + first[6] * second[6]
