"""Whether the map is drawn at another scale than its resolution says."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pf_localization.doctor.comparison import share_on_walls
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Pose, between
from pf_localization.localizer import Localizer
from pf_localization.maps.grid import GridMap
from pf_localization.readings import Scan
from pf_localization.sensors.laser.rays import clean
from pf_localization.settings import Settings

_APART = 0.3  # metres or radians between the scans that are kept
_FIRST, _PLACED = 48, 20  # the most that are kept from the start, and from all over the run
_USUAL = (0.05, 0.1, 0.025, 0.02, 0.03, 0.04, 0.01)  # resolutions
_MOST_TRIALS, _WIDEST_RATIO = 4, 5.0
_STRETCHES = 1.02 ** np.arange(-11, 12)
_GAIN, _ON_WALLS = 0.1, 0.6  # shares of the returns that a stretch must bring onto walls, and have there
_DOUBT = np.diag([0.3, 0.3, 0.05]) ** 2  # of a pose on a map of the wrong scale


class MapScale:
    def __init__(self) -> None:
        self._first: list[tuple[Pose, Scan]] = []  # with odom_from_base
        self._placed: list[tuple[Pose, Scan]] = []  # with map_from_base
        self._last: Pose | None = None
        self._count, self._every = 0, 1

    def add(self, odom_from_base: Pose, scan: Scan, map_from_base: Pose | None) -> None:
        x, y, turn = between(self._last or odom_from_base, odom_from_base)
        if self._last and max(math.hypot(x, y), abs(turn)) < _APART:
            return
        self._last, self._count = odom_from_base, self._count + 1
        if len(self._first) < _FIRST:
            self._first.append((odom_from_base, scan))
        if map_from_base and self._count % self._every == 0:
            self._placed.append((map_from_base, scan))
        if len(self._placed) > _PLACED:
            self._placed, self._every = self._placed[1::2], 2 * self._every

    def resolution_nearby(self, grid: GridMap, settings: Settings) -> float | None:
        """Stretches scans by up to a quarter where the localizer put them, and sees whether they then fit."""
        if len(self._placed) < _PLACED / 4:
            return None
        localizer = Localizer(grid, settings=Settings(recovery_model="none", global_search=False, random_seed=0))
        shares = np.zeros(len(_STRETCHES))
        for map_from_base, scan in self._placed:
            for i, stretch in enumerate(_STRETCHES.tolist()):
                stretched = replace(scan, ranges=scan.ranges * stretch, range_max=scan.range_max * stretch, stamp=None)
                localizer.set_pose(map_from_base, _DOUBT)
                if pose := localizer.update(IDENTITY, stretched).pose:
                    shares[i] += share_on_walls(grid, pose, clean(stretched, settings).ends) / len(self._placed)
        if shares.max() < max(shares[len(shares) // 2] + _GAIN, _ON_WALLS):
            return None
        peak = np.maximum(shares - (shares.max() - _GAIN), 0)
        return grid.resolution / float(np.average(_STRETCHES, weights=peak))

    def resolution_that_fits(self, grid: GridMap, settings: Settings, least_fit: float) -> float | None:
        """Searches for the start of the drive on the same picture at other usual resolutions."""
        others = [
            each for each in _USUAL if 1.05 < max(each / grid.resolution, grid.resolution / each) <= _WIDEST_RATIO
        ]
        anywhere, fits = replace(settings, set_initial_pose=False), {}
        for resolution in others[: _MOST_TRIALS * (len(self._first) >= _FIRST / 4)]:
            localizer = Localizer(replace(grid, resolution=resolution), settings=anywhere)
            found = [localizer.update(odom_from_base, scan) for odom_from_base, scan in self._first]
            if found[-1].status is Status.TRACKING:  # a narrow view fits somewhere at any scale
                fits[resolution] = np.mean([each.fit for each in found[len(found) // 2 :]])
        return max((each for each in fits if fits[each] >= least_fit), key=fits.__getitem__, default=None)
