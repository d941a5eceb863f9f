"""A lidar on a grid map."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import GridMap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place, diagonal
from pf_localization.particles.twins import distinct
from pf_localization.readings import Scan
from pf_localization.sensors.laser.clutter import without_clutter
from pf_localization.sensors.laser.evidence import evidence, share_on_walls, shortfall
from pf_localization.sensors.laser.matching import Depth, ScanMatcher, rays_of_patches, rays_of_scan
from pf_localization.sensors.laser.models import laser_model
from pf_localization.sensors.laser.outline import outline
from pf_localization.sensors.laser.rays import Rays, clean, thin
from pf_localization.sensors.laser.search import ScanSearch
from pf_localization.sensors.observation import LASER, Turnover
from pf_localization.settings import Settings

_WARP = 0.02  # metres by which the walls of even a fine map are off
_BY_CHANCE = 0.27  # the share of a scan that lies on some wall from a wrong pose
_CHANGED = 0.7  # a scan that fits less may see a place that has changed, and cannot overrule a sure pose
_STRETCH = 0.04  # metres, over a metre of a map that is wholly smeared; its mapping run had the same trouble lengthwise
_ROUGH_RAYS = 64  # enough to choose between starts
_NEAR_PROPOSALS, _FOLLOWED = 6, 120
_FEWEST_PROPOSALS, _PROPOSALS_PER_SQUARE_METRE, _MOST_PROPOSALS = 400, 0.1, 3000
_PROPOSAL_COVARIANCE = diagonal(0.3, 0.15)


class Laser:
    def __init__(self, grid: GridMap, settings: Settings) -> None:
        self.field = DistanceField(grid)
        self.matcher = ScanMatcher(self.field)
        self.search = ScanSearch(self.field)
        self.map_error = diagonal(math.hypot(_WARP, 0.35 * grid.resolution) + self.field.blur / 4, 0.005)
        self.warp = diagonal(_STRETCH * math.sqrt(1 - self.field.reliability), 0.0)
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self.model = laser_model(self.field, settings)

    def random_poses(self, count: int, rng: np.random.Generator) -> Array:
        return self.field.random_poses(count, rng)

    def observe(self, scan: Scan) -> ScanObservation | None:
        rays = clean(scan, self.settings)
        return ScanObservation(self, rays) if len(rays.ends) else None


class ScanObservation:
    kind = LASER

    def __init__(self, laser: Laser, rays: Rays) -> None:
        self._laser, self.rays, self._mapped = laser, rays, rays
        self._by_chance = _BY_CHANCE * len(rays.ends)
        self._fitted: tuple[Pose | None, float] = None, 0.0  # the last fit, which is often asked for again
        self._depth: Depth | None = None
        self._remembered: Callable[[], Array] | None = None
        self.turnover, self.warp = Turnover(), laser.warp  # the covariance that a metre on this map adds

    @property
    def area(self) -> float:
        return self._laser.field.free_area

    @property
    def map_error(self) -> Array:
        return self._laser.map_error

    def surround(self, still: Array, patches: Callable[[], Array], turnover: Turnover) -> None:
        """Gives the returns that are not on people, and the surroundings. Until then, those are this scan alone."""
        self._remembered, self.turnover = patches, turnover
        if self._laser.settings.skip_unmapped_rays:
            self._mapped = self.rays.with_ends(still)
            self._by_chance = _BY_CHANCE * (len(still) + len(self.rays.ends)) / 2

    def evidence_alone(self, pose: Pose) -> float:
        """Of this scan from exactly that pose."""
        return float(evidence(self._laser.field, self._own_patches, np.array([pose]))[0])

    def expect(self, predicted: Place) -> None:
        if self._laser.settings.skip_unmapped_rays:
            self._mapped = self.rays.with_ends(without_clutter(self._laser.field, self._mapped.ends, predicted))

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._laser.model.log_likelihoods(particles, self._mapped)

    def refine(self, predicted: Place, cluster: Place, starts: list[Pose]) -> Place:
        matcher, origin, start = self._laser.matcher, self.rays.origin, cluster.pose
        fit = self.fit(start)
        if fit < _CHANGED and not starts:  # the cloud may have gathered on things that have moved
            start = predicted.pose
        elif starts:
            poses = np.array([start, *starts])
            priors, spreads = np.array([predicted.pose] * len(poses)), np.array([predicted.covariance] * len(poses))
            found = matcher.match(rays_of_scan(origin, thin(self._mapped.ends, _ROUGH_RAYS)), poses, priors, spreads)
            start = tuple(found.poses[found.costs.argmin()].tolist())
        rays, slack = rays_of_scan(origin, self._mapped.ends), 1 / (1 + (_CHANGED / (fit + 1e-9)) ** 8)
        place, self._depth = matcher.refine(rays, start, predicted, self._by_chance, slack)
        return place

    def fit(self, pose: Pose) -> float:
        if pose != self._fitted[0]:
            self._fitted = pose, share_on_walls(self._laser.field, self.rays.ends, pose)
        return self._fitted[1]

    def trust(self) -> None:
        if self._depth:
            self._laser.matcher.learn_depth(*self._depth)

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        patches = self.surroundings
        found = self._laser.matcher.match(rays_of_patches(patches), poses, poses, covariances)
        return found.poses, found.covariances, evidence(self._laser.field, patches, found.poses)

    def shortfall(self, pose: Pose) -> float:
        return min(shortfall(self._laser.field, each, pose) for each in (self.surroundings, self._own_patches))

    def alone(self) -> ScanObservation:
        return ScanObservation(self._laser, self.rays)

    def freeze(self) -> None:
        self.surroundings = self.surroundings

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        return _proposals(self._laser.search.near(self.surroundings[:, :2], place.pose, radius, turn, _NEAR_PROPOSALS))

    def propose_everywhere(self) -> tuple[Array, Array]:
        most = min(_FEWEST_PROPOSALS + int(_PROPOSALS_PER_SQUARE_METRE * self.area), _MOST_PROPOSALS)
        patches, laser = self.surroundings, self._laser
        poses, covariances = _proposals(laser.search.everywhere(patches[:, :2], most))
        poses = laser.matcher.match(rays_of_patches(thin(patches, _ROUGH_RAYS)), poses, poses, covariances).poses
        order = np.argsort(-evidence(laser.field, patches, poses, cast=False), kind="stable")
        return _proposals(poses[distinct(poses, order, _FOLLOWED)])

    @cached_property
    def surroundings(self) -> Array:
        """Patches of surface in the base's frame."""
        if self._remembered and len(patches := self._remembered()):
            return patches
        return self._own_patches

    @cached_property
    def _own_patches(self) -> Array:
        patches = outline(self.rays.origin, self.rays.ends).patches
        return np.column_stack([patches, np.tile(self.rays.origin, (len(patches), 1))])


def _proposals(poses: Array) -> tuple[Array, Array]:
    return poses, np.tile(_PROPOSAL_COVARIANCE, (len(poses), 1, 1))
