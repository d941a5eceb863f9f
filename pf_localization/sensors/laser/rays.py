"""Cleans a scan: drops what is no return, thins the rest, and brings it into the base's frame at the scan's stamp."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.geometry import IDENTITY, Array, Pose
from pf_localization.jit import helper, kernel
from pf_localization.readings import Scan
from pf_localization.settings import Settings

MATCHING_RAYS = 240  # more make a match no better
_FAR = 8.0  # metres; see _fill_ends


class Rays(NamedTuple):
    scan: Scan
    origin: tuple[float, float]  # the sensor, in the base's frame
    ends: Array  # (n, 2) returns in the base's frame, in the scan's order
    nearest: float  # readings up to this are left out
    reach: float  # readings from this on are no return
    farthest: float  # of the returns

    def with_ends(self, ends: Array) -> Rays:
        return Rays(self.scan, self.origin, ends, self.nearest, self.reach, self.farthest)


def clean(scan: Scan, settings: Settings) -> Rays:
    nearest = float(max(scan.range_min, settings.laser_min_range, 0.0))
    reach = float(
        min(scan.range_max, settings.laser_max_range if settings.laser_max_range > 0 else math.inf, limits.RANGE)
    )
    ends = np.empty((max(MATCHING_RAYS, min(settings.max_beams, len(scan.ranges))), 2))
    fan = (float(scan.angle_min), float(scan.angle_increment))
    count, farthest = _fill_ends(
        scan.ranges, fan, (nearest, reach), scan.mount, scan.sweep if settings.deskew else IDENTITY, ends
    )
    return Rays(scan, (scan.mount.item(0, 3), scan.mount.item(1, 3)), ends[:count], nearest, reach, farthest)


def thin(rows: Array, most: int) -> Array:
    """At most that many rows, evenly spread."""
    return rows if len(rows) <= most else rows.take(_even_indices(len(rows), most), axis=0)


@lru_cache(256)
def _even_indices(count: int, most: int) -> Array:
    return np.arange(count // 2, most * count, count) // most


@helper
def _turn(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _fill_ends(
    ranges: Array, fan: tuple[float, float], valid: tuple[float, float], mount: Array, sweep: Pose, ends: Array
) -> tuple[int, float]:
    """Takes any ranges, NaN too. Returns how many ends it filled, and their longest range.

    Thinning favours long rays, up to _FAR: near ones crowd on one spot, which is often a person.
    """
    returns, total = 0, 0.0
    for i in range(len(ranges)):
        if valid[0] < ranges[i] < valid[1]:
            returns += 1
            total += math.sqrt(min(ranges[i], _FAR))
    count, owed, each, farthest = 0, 0.5, 1 / max(len(ranges) - 1, 1), 0.0
    ray, next_ray = _turn(fan[0] - fan[1]), _turn(fan[1])
    base, next_base = _turn(-each * sweep[2]), _turn(each * sweep[2])
    for i in range(len(ranges)):
        ray, base = ray * next_ray, base * next_base
        if not valid[0] < ranges[i] < valid[1]:
            continue
        owed += 1.0 if returns <= len(ends) else min(math.sqrt(min(ranges[i], _FAR)) * len(ends) / total, 1.0)
        if owed < 1 or count == len(ends):
            continue
        owed -= 1
        ahead, aside, farthest = ranges[i] * ray.real, ranges[i] * ray.imag, max(farthest, ranges[i])
        x = mount[0, 0] * ahead + mount[0, 1] * aside + mount[0, 3]
        y = mount[1, 0] * ahead + mount[1, 1] * aside + mount[1, 3]
        ends[count, 0] = i * each * sweep[0] + base.real * x - base.imag * y
        ends[count, 1] = i * each * sweep[1] + base.imag * x + base.real * y
        count += 1
    return count, farthest
