"""The space that one scan saw to be free. A surface that lies in it has moved, or the robot has."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import helper, kernel
from pf_localization.sensors.laser.outline import NORMAL_X, NORMAL_Y, X, Y

_BEARINGS = 256
_WIDEST_HOLE = 5  # bearings between two returns; a wider gap had no return, and is not known to be free
_CLEAR = 0.1  # metres beyond a surface, for a ray to have passed through it
_CLEAR_PER_METRE = 0.015  # of range, on top of that


class FreeSpace:
    def __init__(self, origin: tuple[float, float], ends: Array) -> None:
        """`ends` are the returns in the scan's order, in the base's frame like the sensor's origin."""
        self._origin = origin
        self._ranges = np.empty((2, _BEARINGS))
        _fill(origin, ends, self._ranges)

    def holds(self, patches: Array, base_from_patches: Pose) -> Array:
        """Which of these patches the scan saw through."""
        found = np.empty(len(patches), np.bool_)
        _test(self._origin, self._ranges, patches, base_from_patches, found)
        return found


@helper
def _bearing(x: float, y: float) -> int:
    """A bin that grows with the angle, without trigonometry. Bins are 0.9 to 1.8 degrees wide."""
    slope = y / (abs(x) + abs(y) + 1e-12)
    return int((2 - slope if x < 0 else 4 + slope) * (_BEARINGS / 4)) & (_BEARINGS - 1)


@kernel
def _fill(origin: tuple[float, float], ends: Array, ranges: Array) -> None:
    """The first row is each bearing's nearest return, and the second the range that is free beside it too."""
    nearest = ranges[0]
    wrap = _BEARINGS - 1
    last = 0
    last_range = 0.0
    nearest[:] = math.inf
    for i in range(len(ends)):
        x, y = ends[i, 0] - origin[0], ends[i, 1] - origin[1]
        here = _bearing(x, y)
        away = math.sqrt(x * x + y * y)
        nearest[here] = min(nearest[here], away)
        apart = ((here - last + _BEARINGS // 2) & wrap) - _BEARINGS // 2
        if i and abs(apart) <= _WIDEST_HOLE:
            for k in range(min(apart, 0) + 1, max(apart, 0)):
                nearest[(last + k) & wrap] = min(nearest[(last + k) & wrap], away, last_range)
        last = here
        last_range = away
    for k in range(_BEARINGS):
        left, right = nearest[(k - 1) & wrap], nearest[(k + 1) & wrap]
        ranges[1, k] = min(left, nearest[k], right) if left + nearest[k] + right < math.inf else 0.0


@kernel
def _test(origin: tuple[float, float], ranges: Array, patches: Array, pose: Pose, found: Array) -> None:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(patches)):
        x = pose[0] + cos * patches[i, X] - sin * patches[i, Y] - origin[0]
        y = pose[1] + sin * patches[i, X] + cos * patches[i, Y] - origin[1]
        beyond = ranges[1, np.uint64(_bearing(x, y))]
        found[i] = False
        if beyond * beyond > x * x + y * y:
            nx, ny = patches[i, NORMAL_X], patches[i, NORMAL_Y]
            away = math.sqrt(x * x + y * y) + 1e-9
            head_on = max(abs((cos * nx - sin * ny) * x + (sin * nx + cos * ny) * y) / away, 0.05)
            found[i] = (beyond - away) * head_on > _CLEAR + _CLEAR_PER_METRE * away
