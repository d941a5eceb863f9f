"""What a scan shows, in few enough rays to hold it against many poses: its surfaces, and where it saw nothing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel
from pf_localization.sensors.laser.outline import KIND, WIDTH
from pf_localization.sensors.laser.rays import Rays

MOST_PATCHES = 64
_SECTOR = math.radians(7.5)  # so wide a fan with no return at all is no mere dropout
_MOST_SECTORS = 48  # a full turn
_SURE_SHARE = 0.9  # of a lidar's stated reach, within which it does not miss a wall
_SURE_REACH = 8.0  # metres; stated reaches beyond this hold for bright walls only


class View(NamedTuple):
    """In the base's frame."""

    origin: tuple[float, float]  # of the sensor
    patches: Array  # evenly picked from the scan's outline, and widened to stand for all of it
    silent: Array  # a row for each sector with no return: the x and y of the farthest point seen, and its radians


def view_of(rays: Rays, patches: Array) -> View:
    picked = np.empty((min(len(patches), MOST_PATCHES), KIND + 1))
    _pick(patches, picked)
    scan = rays.scan
    fan = (float(scan.angle_min), float(scan.angle_increment))
    silent = np.empty((_MOST_SECTORS, 3))
    count = _find_silent(scan.ranges, fan, (rays.nearest, rays.reach), scan.mount, silent)
    return View(rays.origin, picked, silent[:count])


@kernel
def _pick(patches: Array, picked: Array) -> None:
    for i in range(len(picked)):
        chosen = (2 * i + 1) * len(patches) // (2 * len(picked))
        for column in range(KIND + 1):
            picked[i, column] = patches[chosen, column]
        picked[i, WIDTH] *= len(patches) / len(picked)


@kernel
def _find_silent(ranges: Array, fan: tuple[float, float], valid: tuple[float, float], mount: Array, rows: Array) -> int:
    """Takes any ranges, NaN too. Returns how many rows it filled."""
    first_angle, increment = fan
    nearest, reach = valid
    rays = int(min(_SECTOR / (abs(increment) + 1e-9), 1e6)) + 1  # in a sector
    length = min(_SURE_SHARE * reach, _SURE_REACH)
    count = 0
    for first in range(0, len(ranges) - rays + 1, rays):
        heard = False
        for i in range(first, first + rays):
            if nearest < ranges[i] < reach or 0 < ranges[i] <= nearest:
                heard = True
                break
        if heard or count == len(rows):
            continue
        angle = first_angle + (first + (rays - 1) / 2) * increment
        ahead = length * math.cos(angle)
        aside = length * math.sin(angle)
        rows[count, 0] = mount[0, 0] * ahead + mount[0, 1] * aside + mount[0, 3]
        rows[count, 1] = mount[1, 0] * ahead + mount[1, 1] * aside + mount[1, 3]
        rows[count, 2] = min(rays * abs(increment), 2 * _SECTOR)
        count += 1
    return count
