"""Proposes poses from which several scans, pieced together by odometry, lie on the walls."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose, transform_points
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.distinct import distinct
from pf_localization.particles.place import diagonal
from pf_localization.sensors.laser.matching import ScanMatcher, rays_of_patches
from pf_localization.sensors.laser.outline import BODY, KIND, NORMAL_X, NORMAL_Y, X, Y
from pf_localization.sensors.laser.rays import thin
from pf_localization.sensors.laser.search import ScanSearch
from pf_localization.sensors.laser.view import View
from pf_localization.sensors.observation import Candidates

_VOXEL = 0.2  # metres; a surface that several scans saw is kept once
_PATCHES = 64  # as many as the lattice search takes
_NEAR = 6  # proposals within a metre of a pose; the count grows with the area
_FEWEST = 400  # proposals from the lattice on the smallest map
_PER_SQUARE_METRE = 0.1  # and further ones on a larger map
_MOST = 3000
_KEPT = 200  # of those, after scan matching
_COVARIANCE = diagonal(0.3, 0.15)  # of a pose on the lattice


class Surroundings(NamedTuple):
    """In the base's frame."""

    origins: Array  # (n, 2): from where each patch was seen
    patches: Array


def pieced_together(views: Iterable[tuple[View, Pose]]) -> Surroundings:
    """Each view comes with the pose of the base that saw it. Of a surface that several saw, the first one counts."""
    origins = []
    patches = []
    for view, pose in views:
        placed = view.patches.copy()
        placed[:, X : Y + 1] = transform_points(pose, placed)
        placed[:, NORMAL_X : NORMAL_Y + 1] = transform_points((0.0, 0.0, pose[2]), placed[:, NORMAL_X:])
        patches.append(placed)
        origins.append(transform_points(pose, np.array([view.origin])).repeat(len(placed), axis=0))
    every = np.concatenate(patches)
    voxels = np.floor(every[:, X] / _VOXEL) + 1j * np.floor(every[:, Y] / _VOXEL)
    kept = np.sort(np.unique(voxels, return_index=True)[1])
    no_person = kept[every[kept, KIND] > BODY]
    if len(no_person) > len(kept) / 2:
        kept = no_person
    kept = thin(kept, _PATCHES)
    return Surroundings(np.concatenate(origins)[kept], every[kept])


class Proposals:
    def __init__(self, field: DistanceField, matcher: ScanMatcher) -> None:
        self._search = ScanSearch(field)
        self._matcher = matcher
        self._count = min(_FEWEST + int(_PER_SQUARE_METRE * field.free_area), _MOST)

    def near(self, seen: Surroundings, pose: Pose, radius: float, turn: float) -> Candidates:
        count = round(_NEAR * radius**2)
        return self._matched(seen, self._search.near(seen.patches[:, :2], pose, radius, turn, count))

    def everywhere(self, seen: Surroundings) -> Candidates:
        return self._matched(seen, self._search.everywhere(seen.patches[:, :2], self._count))

    def _matched(self, seen: Surroundings, poses: Array) -> Candidates:
        covariances = np.tile(_COVARIANCE, (len(poses), 1, 1))
        found = self._matcher.match(rays_of_patches(*seen), poses, poses, covariances)
        kept = distinct(found.poses, np.argsort(found.costs, kind="stable"), _KEPT)
        return Candidates(found.poses[kept], found.covariances[kept])
