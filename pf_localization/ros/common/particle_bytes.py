"""Particles as ready CDR bytes. Building 2,000 poses as Python objects would take longer than twenty updates."""

from __future__ import annotations

import struct

import numpy as np

from pf_localization.errors import InputError
from pf_localization.geometry import Array
from pf_localization.inputs.messages import Message

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"  # alignment counts from the end of these four bytes


def serialize(stamp: Message, frame: str, poses: Array, weights: Array | None = None) -> bytes:
    """A geometry_msgs/PoseArray of the (n, 3) poses, or with weights a nav2_msgs/ParticleCloud."""
    rows = np.zeros((len(poses), 7 if weights is None else 8), "<f8")
    half_yaw = poses[:, 2] / 2
    rows[:, :2], rows[:, 5], rows[:, 6] = poses[:, :2], np.sin(half_yaw), np.cos(half_yaw)
    if weights is not None:
        rows[:, 7] = weights
    name = frame.encode() + b"\0"
    head = struct.pack("<iII", stamp.sec, stamp.nanosec, len(name)) + name
    head += bytes(-len(head) % 4) + struct.pack("<I", len(rows))
    return b"".join((_LITTLE_ENDIAN, head, bytes(-len(head) % 8), rows.data))


def poses_in(data: bytes) -> Array:
    """The (n, 3) planar poses of a geometry_msgs/PoseArray."""
    try:
        (name_length,) = struct.unpack_from("<I", data, len(_LITTLE_ENDIAN) + 8)
        body = memoryview(data)[len(_LITTLE_ENDIAN) :]
        count_at = 12 + name_length + -name_length % 4
        (count,) = struct.unpack_from("<I", body, count_at)
        rows_at = count_at + 4 + -(count_at + 4) % 8
        rows = np.frombuffer(body[rows_at:], "<f8", 7 * count).reshape(count, 7)
    except (struct.error, ValueError):
        raise InputError("the particles are not a whole little-endian PoseArray") from None
    return np.column_stack([rows[:, :2], 2 * np.arctan2(rows[:, 5], rows[:, 6])])
