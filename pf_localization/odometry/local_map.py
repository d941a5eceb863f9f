"""The local map: the surfaces that recent scans saw, mapped or not, as short patches in a frame of its own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.jit import allocating_kernel, helper, kernel
from pf_localization.odometry.alignment import ANY_PARTNER, REACH, SOLID_PARTNER, Placed, empty_index, rebuild
from pf_localization.odometry.continuity import Overlap
from pf_localization.sensors.laser.outline import (
    BODY,
    FROM_X,
    FROM_Y,
    IN_CROWD,
    KIND,
    NORMAL_X,
    NORMAL_Y,
    SEEN,
    SOLID,
    UNSURE,
    WIDTH,
    X,
    Y,
)

CAPACITY = 2048  # patches
_ROOM = 256  # of those, which stay free for the next scan

# On the local map's clock, which counts metres of travel:
HORIZON = 8.0  # a solid patch that was not seen for this long is forgotten
_GLIMPSE = 0.25  # and any other after this long
_FRESH = 1.0  # older patches have drifted too far to contradict a scan

_SAME = 0.07  # metres from a remembered surface, within which a patch is that surface again
_STAYED = 0.6  # metres that the sensor must move for a thing to show that it does not move along


class Seen(NamedTuple):
    """A scan's patches, aligned with the remembered ones. It holds until those change."""

    patches: Array
    pose: Pose  # of the base, in the local map's frame
    partners: Array  # as `align` gives them
    intruders: Array  # marks those of the scan's patches that lie where the last kept scan saw free space
    gone: Array  # marks the remembered patches that this scan sees through

    def unmatched_at(self, pose: Pose) -> Seen:
        """The same patches at that pose, with no relation to the remembered ones."""
        return Seen(self.patches, pose, np.full_like(self.partners, -1), self.intruders & False, self.gone & False)


class LocalMap:
    def __init__(self) -> None:
        self.index = empty_index(np.empty((CAPACITY, SEEN + 1)))
        self.patches: Array = self.index[0][:0]

    def clear(self) -> None:
        self._keep_first(0)

    def compare(self, seen: Seen, clock: float) -> Overlap:
        return Overlap(*_compare(self.patches, *seen, clock))

    def without_people(self, seen: Seen, owners: Array, ends: Array) -> Array:
        """The returns that the patches were made of, less those on bodies that are not known to stand."""
        kept = np.empty(ends.shape)
        return kept[: _drop_people(self.patches, seen.patches, seen.pose, seen.partners, owners, ends, kept)]

    def add(self, seen: Seen, sensor: Pose, clock: float) -> None:
        """Keeps what is new, and forgets what is old or gone. `sensor` begins with its place in this map."""
        self._keep_first(_add(self.index[0], len(self.patches), *seen, sensor, clock))

    def _keep_first(self, count: int) -> None:
        self.patches = self.index[0][:count]
        rebuild(self.index, count)


@helper
def _placed(patch: Array, x: float, y: float, cos: float, sin: float) -> Placed:
    a, b, c, d = patch[X], patch[Y], patch[NORMAL_X], patch[NORMAL_Y]
    return x + cos * a - sin * b, y + sin * a + cos * b, cos * c - sin * d, sin * c + cos * d


@helper
def _off(patch: Array, other: Placed) -> float:
    return abs(patch[NORMAL_X] * (other[0] - patch[X]) + patch[NORMAL_Y] * (other[1] - patch[Y]))


@kernel
def _compare(
    patches: Array, scan: Array, pose: Pose, partners: Array, intruders: Array, gone: Array, clock: float
) -> tuple[float, float, float, float]:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    agreed = vanished = appeared = solid = 0.0
    for i in range(len(scan)):
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        width = scan[i, WIDTH] * (scan[i, KIND] == SOLID)
        k = partners[i, SOLID_PARTNER]
        if k >= 0 and _off(patches[k], placed) < _SAME:
            agreed += scan[i, WIDTH]
        elif intruders[i]:
            appeared += width
        solid += width
    for k in range(len(gone)):
        if gone[k] and patches[k, KIND] == SOLID and clock - patches[k, SEEN] < _FRESH:
            vanished += patches[k, WIDTH]
    return agreed, vanished, appeared, solid


@helper
def _is_person(patches: Array, scan: Array, i: int, placed: Placed, partner: int) -> bool:
    body = False
    for j in range(max(i - 2, 0), min(i + 3, len(scan)) if IN_CROWD < scan[i, KIND] < SOLID else 0):
        body |= scan[j, KIND] <= BODY and (scan[i, X] - scan[j, X]) ** 2 + (scan[i, Y] - scan[j, Y]) ** 2 < REACH**2
    if body and partner >= 0:
        return bool((patches[partner, X] - placed[0]) ** 2 + (patches[partner, Y] - placed[1]) ** 2 >= _SAME**2)
    return bool(body or scan[i, KIND] == IN_CROWD)


@allocating_kernel
def _drop_people(
    patches: Array, scan: Array, pose: Pose, partners: Array, owners: Array, ends: Array, kept: Array
) -> int:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    people = np.empty(len(scan), np.bool_)
    count = 0
    for i in range(len(scan)):
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        people[i] = _is_person(patches, scan, i, placed, partners[i, SOLID_PARTNER])
    for i in range(len(ends)):
        kept[count, 0], kept[count, 1] = ends[i, 0], ends[i, 1]
        count += not people[owners[i]]
    return count


@helper
def _confirm(old: Array, new: Placed, sensor: Pose, clock: float) -> None:
    """Notes that a patch was seen again, which may make it solid."""
    was = old[KIND]
    if was != SOLID and (_off(old, new) > _SAME / 2 or old[NORMAL_X] * new[2] + old[NORMAL_Y] * new[3] < 0.85):
        return
    old[SEEN] = clock
    if was == SOLID or (was == UNSURE and (sensor[0] - old[FROM_X]) ** 2 + (sensor[1] - old[FROM_Y]) ** 2 > _STAYED**2):
        old[KIND] = SOLID
        old[FROM_X], old[FROM_Y] = sensor[0], sensor[1]


@kernel
def _add(
    patches: Array,
    remembered: int,
    scan: Array,
    pose: Pose,
    partners: Array,
    intruders: Array,
    gone: Array,
    sensor: Pose,
    clock: float,
) -> int:
    """Returns the count of patches."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    count = remembered
    for i in range(min(len(scan), CAPACITY - count)):
        if scan[i, KIND] == IN_CROWD:
            continue
        placed = _placed(scan[i], pose[0], pose[1], cos, sin)
        kind = BODY if intruders[i] else max(scan[i, KIND], UNSURE)  # what has just arrived is never confirmed
        k = partners[i, ANY_PARTNER]
        if k >= 0 and (patches[k, KIND] == SOLID or kind != SOLID):
            _confirm(patches[k], placed, sensor, clock)
            continue
        for column, value in enumerate((*placed, scan[i, WIDTH], kind, sensor[0], sensor[1], clock)):
            patches[k if k >= 0 else count, column] = value
        count += k < 0
    kept = 0
    for k in range(count):
        age = clock - patches[k, SEEN]
        old = age > (HORIZON if patches[k, KIND] == SOLID else _GLIMPSE) or k < count + _ROOM - CAPACITY
        if old or (k < remembered and age > 0 and gone[k]):
            continue
        for column in range(SEEN + 1 if kept < k else 0):
            patches[kept, column] = patches[k, column]
        kept += 1
    return kept
