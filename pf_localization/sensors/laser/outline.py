"""Describes a scan as patches of surface, evenly spaced, and as the free space that it saw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import helper, kernel

# The columns of a patch: its place, its normal towards the sensor (zero if not known), the metres of surface that it
# stands for, and 1 if it is no person, -1 if it looks like one. Remembered patches also say from where and when they
# were seen.
X, Y, NORMAL_X, NORMAL_Y, WIDTH, SOLID, FROM_X, FROM_Y, SEEN = range(9)
SPACING = 0.1  # metres between patches, so that a person counts by size and not by the rays that they stop
BEARINGS = 256

_PERSON = 0.47  # metres; no body has a flat side this long
_WINDOW = 0.3  # metres each way along the surface, over which a patch's line is fitted
_NOISE, _NOISE_PER_METRE = 0.015, 0.012  # metres; the roughness of a flat wall, to a cheap lidar
_GAP, _GAP_PER_METRE = 0.1, 0.06  # metres between two returns, beyond which they may be of two things
_WIDEST_PATCH = 0.4  # metres
_WIDEST_HOLE = 5  # bearings between two returns; a wider gap had no return, and is not known to be free


class Outline(NamedTuple):
    origin: tuple[float, float]  # the sensor, in the base's frame like the patches
    patches: Array  # (n, 6)
    free: Array  # by bearing: the range up to which space is surely free


def outline(origin: tuple[float, float], ends: Array) -> Outline:
    """`ends` are the returns in the scan's order."""
    patches, free = np.empty((len(ends), SOLID + 1)), np.empty((2, BEARINGS))
    return Outline(origin, patches[: _describe(origin, ends, np.empty((len(ends) + 1, 8)), patches, free)], free[1])


@helper
def bearing(x: float, y: float) -> int:
    """A bin that grows with the angle, without trigonometry. Bins are 0.9 to 1.8 degrees wide."""
    slope = y / (abs(x) + abs(y) + 1e-12)
    return int((2 - slope if x < 0 else 4 + slope) * (BEARINGS / 4)) % BEARINGS


@helper
def _fill_free(origin: tuple[float, float], ends: Array, ranges: Array, free: Array) -> None:
    nearest, last = free[0], 0
    nearest[:] = math.inf
    for i in range(len(ends)):
        here = bearing(ends[i, 0] - origin[0], ends[i, 1] - origin[1])
        nearest[here] = min(nearest[here], ranges[i])
        apart = (here - last + BEARINGS // 2) % BEARINGS - BEARINGS // 2
        if i and abs(apart) <= _WIDEST_HOLE:
            for k in range(min(apart, 0) + 1, max(apart, 0)):
                nearest[(last + k) % BEARINGS] = min(nearest[(last + k) % BEARINGS], ranges[i], ranges[i - 1])
        last = here
    for k in range(BEARINGS):
        left, right = nearest[(k + BEARINGS - 1) % BEARINGS], nearest[(k + 1) % BEARINGS]
        free[1, k] = min(left, nearest[k], right) if left + nearest[k] + right < math.inf else 0.0


@helper
def _line(sums: Array, first: int, last: int) -> tuple[float, float, float]:
    """The normal of the best line through these returns, and their squared deviation from it."""
    per, a, b = 1 / (last - first + 1), sums[first], sums[last + 1]
    x, y = (b[0] - a[0]) * per, (b[1] - a[1]) * per
    xx, xy, yy = (b[2] - a[2]) * per - x * x, (b[3] - a[3]) * per - x * y, (b[4] - a[4]) * per - y * y
    least = (xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
    nx, ny = (xy, least - xx) if xx > yy else (least - yy, xy)
    scale = 1 / math.sqrt(nx * nx + ny * ny + 1e-30)
    return nx * scale, ny * scale, least


@helper
def _squared(ends: Array, i: int, j: int) -> float:
    return (ends[i, 0] - ends[j, 0]) ** 2 + (ends[i, 1] - ends[j, 1]) ** 2


@helper
def _bulges(
    ends: Array, sums: Array, i: int, first: int, last: int, noise: float, away_x: float, away_y: float
) -> bool:
    """Whether the surface around a return curves towards the sensor, as a body does."""
    a, b = i, i
    while a > first and _squared(ends, a, i) < 0.13**2:
        a -= 1
    while b < last and _squared(ends, b, i) < 0.13**2:
        b += 1
    if b - a < 2:
        return False
    dx, dy = ends[b, 0] - ends[a, 0], ends[b, 1] - ends[a, 1]
    m = (a + b) // 2
    squared = dx * dx + dy * dy + 1e-12
    off = ((ends[m, 0] - ends[a, 0]) * dy - (ends[m, 1] - ends[a, 1]) * dx) / math.sqrt(squared)
    off = off if away_x * dy - away_y * dx < 0 else -off
    return bool(off > squared / (8 * 0.5))


@kernel
def _describe(origin: tuple[float, float], ends: Array, sums: Array, patches: Array, free: Array) -> int:
    """`sums` is room for the running moments, each return's range, and its distance from the return before."""
    n, ranges, gaps, jitter = len(ends), sums[:, 5], sums[:, 6], sums[:, 7]
    sums[0, :5] = 0.0
    for i in range(n):
        x, y = ends[i, 0] - origin[0], ends[i, 1] - origin[1]
        for k, value in enumerate((x, y, x * x, x * y, y * y)):
            sums[i + 1, k] = sums[i, k] + value
        ranges[i], gaps[i] = math.sqrt(x * x + y * y) + 1e-9, math.sqrt(_squared(ends, i, i - 1)) if i else math.inf
    gaps[n], jitter[0] = math.inf, 0.0
    for i in range(n):
        jitter[i + 1] = jitter[i]
        if 0 < i < n - 1:
            dx, dy = ends[i + 1, 0] - ends[i - 1, 0], ends[i + 1, 1] - ends[i - 1, 1]
            off = (ends[i, 0] - ends[i - 1, 0]) * dy - (ends[i, 1] - ends[i - 1, 1]) * dx
            jitter[i + 1] += min(abs(off) / math.sqrt(dx * dx + dy * dy + 1e-12), _NOISE + _NOISE_PER_METRE * ranges[i])
    _fill_free(origin, ends, ranges, free)
    count, taken = 0, -1
    for i in range(n):
        if taken >= 0 and _squared(ends, i, taken) < SPACING**2:
            continue
        first, last, joined = i, i, _GAP + _GAP_PER_METRE * ranges[i]
        while gaps[first] < joined and _squared(ends, first, i) < _WINDOW**2:
            first -= 1
        while gaps[last + 1] < joined and _squared(ends, last, i) < _WINDOW**2:
            last += 1
        away_x, away_y = (ends[i, 0] - origin[0]) / ranges[i], (ends[i, 1] - origin[1]) / ranges[i]
        nx, ny, flat, body, known = -away_x, -away_y, False, False, True
        if last - first >= 2 and _squared(ends, first, last) > SPACING**2:
            nx, ny, rough = _line(sums, first, last)
            noise = (jitter[last] - jitter[first + 1]) / (last - first - 1)
            flat = _squared(ends, first, last) > _PERSON**2 and rough < (1.5 * noise) ** 2 + _NOISE**2
            body = not flat and _bulges(ends, sums, i, first, last, noise, away_x, away_y)
        elif (first > 0 and ranges[first - 1] < ranges[i]) or (last < n - 1 and ranges[last + 1] < ranges[i]):
            for begin in range(max(i - 3, 0), min(i, n - 4) + 1):  # no post, but perhaps a wall at a glancing angle
                nx, ny, rough = _line(sums, begin, begin + 3)
                flat = rough < _NOISE**2 and min(gaps[begin + 1], gaps[begin + 2], gaps[begin + 3]) > SPACING
                if flat:
                    break
            known = flat
        else:
            known = first > 0 and last < n - 1
        side = (-1.0 if nx * away_x + ny * away_y > 0 else 1.0) * known  # a normal that is not known is zero
        width = math.sqrt(_squared(ends, i, taken)) if taken >= 0 and (flat or first < i) else SPACING
        for k, value in enumerate(
            (ends[i, 0], ends[i, 1], side * nx, side * ny, min(width, _WIDEST_PATCH), 1.0 * flat - body)
        ):
            patches[count, k] = value
        count, taken = count + 1, i
    return count
