"""Describes a scan as evenly spaced patches of surface, and tells walls from people by their shape."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel, helper

# The columns of a patch: its place, its normal towards the sensor (zero if not known), the metres of surface that it
# stands for, and its kind. Remembered patches also say from where and when they were seen.
X, Y, NORMAL_X, NORMAL_Y, WIDTH, KIND, FROM_X, FROM_Y, SEEN = range(9)
SOLID, UNSURE, BODY, IN_CROWD = 1.0, 0.0, -1.0, -2.0  # no person; may be one; is shaped like one; is among many
SPACING = 0.1  # metres between patches, so that a person counts by size and not by the rays that they stop

_PERSON = 0.47  # metres; no body has a flat side this long
_BODY_RADIUS, _BODY_CHORD = 0.5, 0.13  # metres; what curves more tightly, over this much each way, may be a body
_CROWD = 0.25  # the share of rays on bodies from which two of them side by side can pass for a wall
_WINDOW = 0.3  # metres each way along the surface, over which a patch's line is fitted
_ROUGH, _ROUGH_PER_METRE = 0.015, 0.012  # metres; the roughness of a wall, and the noise of a cheap lidar
_GAP, _GAP_PER_METRE = 0.1, 0.06  # metres between two returns, beyond which they may be of two things
_WIDEST_PATCH = 0.4  # metres
_RANGE, _GAP_BEFORE, _JITTER = 5, 6, 7  # columns of the kernel's table, after the running sums of x, y, xx, xy and yy


class Outline(NamedTuple):
    patches: Array  # (n, 6), in the base's frame
    owners: Array  # for each return, the patch that stands for it


def outline(origin: tuple[float, float], ends: Array) -> Outline:
    """`ends` are the returns in the scan's order, in the base's frame like the sensor's origin."""
    patches, owners = np.empty((len(ends), KIND + 1)), np.empty(len(ends), np.int64)
    return Outline(patches[: _describe(origin, ends, patches, owners)], owners)


@helper
def _squared(points: Array, i: int, j: int) -> float:
    a, b = np.uint64(i), np.uint64(j)
    return (points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2


@helper
def _off_chord(ends: Array, first: int, i: int, last: int) -> float:
    """How far a return lies to the right of the line between two others."""
    dx, dy = ends[last, 0] - ends[first, 0], ends[last, 1] - ends[first, 1]
    across = (ends[i, 0] - ends[first, 0]) * dy - (ends[i, 1] - ends[first, 1]) * dx
    return across / math.sqrt(dx * dx + dy * dy + 1e-12)


@helper
def _tabulate(origin: tuple[float, float], ends: Array, table: Array) -> None:
    n = len(ends)
    table[0, :], table[n, _GAP_BEFORE] = 0.0, math.inf
    for i in range(n):
        x, y = ends[i, 0] - origin[0], ends[i, 1] - origin[1]
        for k, value in enumerate((x, y, x * x, x * y, y * y)):
            table[i + 1, k] = table[i, k] + value
        table[i, _RANGE] = math.sqrt(x * x + y * y) + 1e-9
        table[i, _GAP_BEFORE] = math.sqrt(_squared(ends, i, i - 1)) if i else math.inf
        jitter = abs(_off_chord(ends, i - 1, i, i + 1)) if 0 < i < n - 1 else 0.0
        table[i + 1, _JITTER] = table[i, _JITTER] + min(jitter, _ROUGH + _ROUGH_PER_METRE * table[i, _RANGE])


@helper
def _line(table: Array, first: int, last: int) -> tuple[float, float, float]:
    """The normal of the best line through these returns, and their mean squared distance from it."""
    per, a, b = 1 / (last - first + 1), table[first], table[last + 1]
    x, y = (b[0] - a[0]) * per, (b[1] - a[1]) * per
    xx, xy, yy = (b[2] - a[2]) * per - x * x, (b[3] - a[3]) * per - x * y, (b[4] - a[4]) * per - y * y
    least = (xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
    nx, ny = (xy, least - xx) if xx > yy else (least - yy, xy)
    scale = 1 / math.sqrt(nx * nx + ny * ny + 1e-30)
    return nx * scale, ny * scale, least


@helper
def _bulges(ends: Array, i: int, first: int, last: int, ray: tuple[float, float]) -> bool:
    """Whether the surface around a return curves towards the sensor, as a body does."""
    a, b = i, i
    while a > first and _squared(ends, a, i) < _BODY_CHORD**2:
        a -= 1
    while b < last and _squared(ends, b, i) < _BODY_CHORD**2:
        b += 1
    side = 1.0 if ray[0] * (ends[b, 1] - ends[a, 1]) < ray[1] * (ends[b, 0] - ends[a, 0]) else -1.0
    return b - a >= 2 and side * _off_chord(ends, a, (a + b) // 2, b) > _squared(ends, a, b) / (8 * _BODY_RADIUS)


@helper
def _classify(ends: Array, table: Array, i: int, ray: tuple[float, float]) -> tuple[float, float, float, bool]:
    """A return's normal and kind, and whether it joins the one before."""
    n, away, gaps = len(ends), table[i, _RANGE], table[:, _GAP_BEFORE]
    first, last, joined = i, i, _GAP + _GAP_PER_METRE * away
    while gaps[np.uint64(first)] < joined and _squared(ends, first, i) < _WINDOW**2:
        first -= 1
    while gaps[np.uint64(last + 1)] < joined and _squared(ends, last, i) < _WINDOW**2:
        last += 1
    if last - first >= 2 and _squared(ends, first, last) > SPACING**2:
        nx, ny, rough = _line(table, first, last)
        noise = (table[last, _JITTER] - table[first + 1, _JITTER]) / (last - first - 1)
        if _squared(ends, first, last) > _PERSON**2 and rough < (1.5 * noise) ** 2 + _ROUGH**2:
            return nx, ny, SOLID, True
        return nx, ny, BODY if _bulges(ends, i, first, last, ray) else UNSURE, first < i
    if (first > 0 and table[first - 1, _RANGE] < away) or (last < n - 1 and table[last + 1, _RANGE] < away):
        for begin in range(max(i - 3, 0), min(i, n - 4) + 1):  # no post, but perhaps a wall at a glancing angle
            nx, ny, rough = _line(table, begin, begin + 3)
            if rough < _ROUGH**2 and min(gaps[begin + 1], gaps[begin + 2], gaps[begin + 3]) > SPACING:
                return nx, ny, SOLID, True
    elif first > 0 and last < n - 1:  # a post
        return ray[0], ray[1], UNSURE, first < i
    return 0.0, 0.0, UNSURE, first < i


@helper
def _mark_crowd(patches: Array, owners: Array) -> None:
    stopped = 0
    for owner in owners:
        stopped += patches[owner, KIND] == BODY
    if stopped < _CROWD * len(owners):
        return
    for i in range(len(patches)):
        for j in range(max(i - 3, 0), min(i + 4, len(patches)) if patches[i, KIND] == BODY else 0):
            if patches[j, KIND] > BODY and _squared(patches, i, j) < _WINDOW**2:
                patches[j, KIND] = IN_CROWD
    for patch in patches:
        patch[KIND] = IN_CROWD if patch[KIND] == BODY else patch[KIND]


@allocating_kernel
def _describe(origin: tuple[float, float], ends: Array, patches: Array, owners: Array) -> int:
    table = np.empty((len(ends) + 1, _JITTER + 1))
    _tabulate(origin, ends, table)
    count, taken = 0, -1
    for i in range(len(ends)):
        near = taken >= 0 and _squared(ends, i, taken) < SPACING**2
        owners[i] = count - near
        if near:
            continue
        ray = (ends[i, 0] - origin[0]) / table[i, _RANGE], (ends[i, 1] - origin[1]) / table[i, _RANGE]
        nx, ny, kind, joined = _classify(ends, table, i, ray)
        side = -1.0 if nx * ray[0] + ny * ray[1] > 0 else 1.0
        width = min(math.sqrt(_squared(ends, i, taken)), _WIDEST_PATCH) if taken >= 0 and joined else SPACING
        for k, value in enumerate((ends[i, 0], ends[i, 1], side * nx, side * ny, width, kind)):
            patches[count, k] = value
        count, taken = count + 1, i
    _mark_crowd(patches[:count], owners)
    return count
