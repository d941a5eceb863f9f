"""Estimates the resolution at which a map's picture fits the scans, from a few scans alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.on_walls import share_on_walls
from pf_localization.doctor.sample import EvenSample
from pf_localization.doctor.spacing import Spacing
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Pose
from pf_localization.localizer import Localizer
from pf_localization.maps.grid import GridMap
from pf_localization.readings import Scan
from pf_localization.sensors.laser.rays import clean
from pf_localization.settings import Settings

_APART = 0.3  # metres or radians between the scans that are kept
_MOST_FIRST = 48  # scans from the start of the run
_MOST_PLACED = 20  # scans from all over it
_USUAL = (0.05, 0.1, 0.025, 0.02, 0.03, 0.04, 0.01)  # resolutions, the commonest first
_MOST_SEARCHES = 4
_LEAST_RATIO = 1.05  # of two resolutions that are searched
_WIDEST_RATIO = 5.0
_STRETCHES = 1.02 ** np.arange(-11, 12)  # up to a quarter
_GAIN = 0.1  # the share of the returns that a stretch must bring onto walls
_ON_WALLS = 0.6  # the share that it must have there
_POSE_COVARIANCE = np.diag([0.3, 0.3, 0.05]) ** 2  # of a pose on a map of the wrong scale


class _Posed(NamedTuple):
    pose: Pose
    scan: Scan


class MapScale:
    def __init__(self) -> None:
        self._spacing = Spacing(_APART)
        self._first: list[_Posed] = []  # with odom_from_base
        self._placed = EvenSample[_Posed](_MOST_PLACED)  # with map_from_base

    def add(self, odom_from_base: Pose, scan: Scan, map_from_base: Pose | None) -> None:
        if not self._spacing.take(odom_from_base):
            return
        if len(self._first) < _MOST_FIRST:
            self._first.append(_Posed(odom_from_base, scan))
        if map_from_base:
            self._placed.add(_Posed(map_from_base, scan))

    def resolution_nearby(self, grid: GridMap, settings: Settings) -> float | None:
        """Stretches the scans where the localizer put them, and sees whether they then fit clearly better."""
        if len(self._placed.items) < _MOST_PLACED / 4:
            return None
        localizer = Localizer(grid, settings=Settings(recovery_model="none", global_search=False, random_seed=0))
        shares = np.zeros(len(_STRETCHES))
        for map_from_base, scan in self._placed.items:
            for i, stretch in enumerate(_STRETCHES.tolist()):
                stretched = replace(scan, ranges=scan.ranges * stretch, range_max=scan.range_max * stretch, stamp=None)
                localizer.set_pose(map_from_base, _POSE_COVARIANCE)
                if pose := localizer.update(IDENTITY, stretched).pose:
                    shares[i] += share_on_walls(grid, pose, clean(stretched, settings).ends)
        shares /= len(self._placed.items)
        unstretched = shares[len(shares) // 2]
        if shares.max() < max(unstretched + _GAIN, _ON_WALLS):
            return None
        peak = np.maximum(shares - (shares.max() - _GAIN), 0)
        return grid.resolution / float(np.average(_STRETCHES, weights=peak))

    def usual_resolution(self, grid: GridMap, settings: Settings, least_fit: float) -> float | None:
        """Searches for the start of the drive on the same picture at other usual resolutions."""
        if len(self._first) < _MOST_FIRST / 4:
            return None
        others = [each for each in _USUAL if _LEAST_RATIO < _ratio(each, grid.resolution) <= _WIDEST_RATIO]
        anywhere = replace(settings, set_initial_pose=False)
        fits = {}
        for resolution in others[:_MOST_SEARCHES]:
            localizer = Localizer(replace(grid, resolution=resolution), settings=anywhere)
            estimates = [localizer.update(odom_from_base, scan) for odom_from_base, scan in self._first]
            fit = np.mean([estimate.fit for estimate in estimates[len(estimates) // 2 :]])
            if estimates[-1].status is Status.TRACKING and fit >= least_fit:  # a narrow view fits at any scale
                fits[resolution] = fit
        return max(fits, key=fits.__getitem__, default=None)


def _ratio(first: float, second: float) -> float:
    return max(first / second, second / first)
