"""Planar poses as arrays whose last axis is x, y and yaw."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array


def wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def composed(a_from_b: Array, b_from_c: Array) -> Array:
    cos = np.cos(a_from_b[..., 2])
    sin = np.sin(a_from_b[..., 2])
    x = a_from_b[..., 0] + cos * b_from_c[..., 0] - sin * b_from_c[..., 1]
    y = a_from_b[..., 1] + sin * b_from_c[..., 0] + cos * b_from_c[..., 1]
    return np.stack([x, y, wrapped(a_from_b[..., 2] + b_from_c[..., 2])], axis=-1)


def relative(a_from_b: Array, a_from_c: Array) -> Array:
    """b_from_c."""
    cos = np.cos(a_from_b[..., 2])
    sin = np.sin(a_from_b[..., 2])
    gap = a_from_c - a_from_b
    x = cos * gap[..., 0] + sin * gap[..., 1]
    y = cos * gap[..., 1] - sin * gap[..., 0]
    return np.stack([x, y, wrapped(gap[..., 2])], axis=-1)


def steps_of(poses: Array) -> Array:
    """The motion that leads to each pose. The first is zero."""
    return relative(np.vstack([poses[:1], poses[:-1]]), poses)


def integrated(steps: Array) -> Array:
    """The poses that those steps lead to from the origin."""
    yaw = np.cumsum(steps[:, 2])
    before = yaw - steps[:, 2]
    x = np.cumsum(np.cos(before) * steps[:, 0] - np.sin(before) * steps[:, 1])
    y = np.cumsum(np.sin(before) * steps[:, 0] + np.cos(before) * steps[:, 1])
    return np.column_stack([x, y, wrapped(yaw)])


def interpolated(wanted: Array, known: Array, poses: Array) -> Array:
    """The poses at the wanted times or distances, from those at the known ones."""
    x = np.interp(wanted, known, poses[:, 0])
    y = np.interp(wanted, known, poses[:, 1])
    yaw = np.interp(wanted, known, np.unwrap(poses[:, 2]))
    return np.column_stack([x, y, wrapped(yaw)])
