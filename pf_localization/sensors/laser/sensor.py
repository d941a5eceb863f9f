"""A lidar on a grid map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, wrap
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import GridMap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place, diagonal
from pf_localization.readings import Scan
from pf_localization.sensors.laser.clutter import on_open_floor, without_clutter
from pf_localization.sensors.laser.evidence import evidence, evidence_by_state, share_on_walls
from pf_localization.sensors.laser.matching import Depth, ScanMatcher, rays_of_patches, rays_of_scan
from pf_localization.sensors.laser.models import laser_model
from pf_localization.sensors.laser.outline import Outline, outline
from pf_localization.sensors.laser.proposals import Proposals, Surroundings, pieced_together
from pf_localization.sensors.laser.rays import Rays, clean, thin
from pf_localization.sensors.laser.view import View, view_of
from pf_localization.sensors.observation import Candidates, Corrected, Earlier
from pf_localization.settings import Settings

_WARP = 0.02  # metres by which the walls of even a fine map are off
_BY_CHANCE = 0.27  # the share of a scan that lies on some wall from a wrong pose
_CHANGED = 0.7  # a scan that fits less may see a place that has changed, and cannot overrule a sure pose
_AMPLE = 80  # patches, or 8 m of surface; a match on less is more likely led by one thing than by a warp of the map
_STRETCH = 0.04  # metres, over a metre of a map that is wholly smeared; its mapping run had the same trouble lengthwise
_ROUGH_RAYS = 64  # enough to choose between starts
_SHALLOWEST = 1.0  # metres of travel that replace the view, however near the surfaces are
_DEEPEST = 4.0  # and however far


class Laser:
    def __init__(self, grid: GridMap, settings: Settings) -> None:
        self.field = DistanceField(grid)
        self.area = self.field.free_area
        self.matcher = ScanMatcher(self.field)
        self.proposals = Proposals(self.field, self.matcher)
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
    """The `Observation` of one scan."""

    has_twins = True

    def __init__(self, laser: Laser, rays: Rays) -> None:
        self.rays = rays
        self.source = ("lidar", rays.scan.sensor)
        self.warp = laser.warp  # the covariance that a metre on this map adds
        self._laser = laser
        self._mapped = rays  # without those that are known to end on something that the map lacks
        self._by_chance = _BY_CHANCE * len(rays.ends)
        self._last_fit: tuple[Pose | None, float] = (None, 0.0)  # it is often asked for again
        self._depth: Depth | None = None
        self._outline: Outline | None = None

    @property
    def area(self) -> float:
        return self._laser.area

    @property
    def map_error(self) -> Array:
        return self._laser.map_error

    @property
    def outline(self) -> Outline:
        if self._outline is None:
            self._outline = outline(self.rays.origin, self.rays.ends)
        return self._outline

    @cached_property
    def view(self) -> View:
        return view_of(self.rays, self.outline.patches)

    def leave_out_people(self, still: Array) -> None:
        """Takes the returns that are not on people."""
        if self._laser.settings.skip_unmapped_rays:
            self._mapped = self.rays.with_ends(still)
            self._by_chance = _BY_CHANCE * (len(still) + len(self.rays.ends)) / 2

    def on_open_floor(self, pose: Pose) -> Array:
        """Which patches of the outline are."""
        return on_open_floor(self._laser.field, self.outline.patches, pose)

    def expect(self, predicted: Place) -> None:
        if self._laser.settings.skip_unmapped_rays:
            self._mapped = self.rays.with_ends(without_clutter(self._laser.field, self._mapped.ends, predicted))

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._laser.model.log_likelihoods(particles, self._mapped)

    def refine(self, predicted: Place, cluster: Place, starts: list[Pose]) -> Place:
        fit = self.fit(cluster.pose)
        if starts:
            start = self._best_start([cluster.pose, *starts], predicted)
        elif fit < _CHANGED:  # the cloud may have gathered on things that have moved
            start = predicted.pose
        else:
            start = cluster.pose
        # A scan that fits well and sees much may overrule the prediction, since the map itself may be warped.
        scan_weight = 1 / (1 + (_CHANGED / (fit + 1e-9)) ** 8)
        scan_weight *= min(len(self.outline.patches) / _AMPLE, 1.0)
        prior = Place(_part_way(predicted.pose, cluster.pose, scan_weight), predicted.covariance)
        rays = rays_of_scan(self.rays.origin, self._mapped.ends)
        place, self._depth = self._laser.matcher.refine(rays, start, prior, self._by_chance, scan_weight)
        return place

    def fit(self, pose: Pose) -> float:
        if pose != self._last_fit[0]:
            self._last_fit = (pose, share_on_walls(self._laser.field, self.rays.ends, pose))
        return self._last_fit[1]

    def trust(self) -> None:
        if self._depth:
            self._laser.matcher.learn_depth(*self._depth)

    def novelty(self, motion: Pose) -> float:
        scan = self.rays.scan
        depth = min(max(self.rays.farthest / 2, _SHALLOWEST), _DEEPEST)
        field_of_view = len(scan.ranges) * abs(scan.angle_increment) + 1e-3
        turned_in = min(abs(motion[2]), max(math.tau - field_of_view, 0.0))
        return math.hypot(motion[0], motion[1]) / depth + turned_in / field_of_view

    def evidence(self, pose: Pose) -> list[float]:
        return list(evidence_by_state(self._laser.field, self.view, np.array([pose]))[0].tolist())

    def follow(self, predicted: Candidates, tracked: bool = False) -> Corrected:
        rays = rays_of_patches(np.array([self.view.origin]), self.view.patches)
        found = self._laser.matcher.match(rays, predicted.poses, *predicted)
        weigh = evidence_by_state if tracked else evidence
        return Corrected(found.poses, found.covariances, weigh(self._laser.field, self.view, found.poses))

    def compare(self, predicted: Candidates) -> Corrected:
        rays = rays_of_scan(self.rays.origin, self._mapped.ends)
        found = self._laser.matcher.match(rays, predicted.poses, *predicted)
        return Corrected(found.poses, found.covariances, -found.costs * self._laser.field.reliability)

    def propose_near(self, pose: Pose, radius: float, turn: float, earlier: Sequence[Earlier]) -> Candidates:
        return self._laser.proposals.near(self._surroundings(earlier), pose, radius, turn)

    def propose_everywhere(self, earlier: Sequence[Earlier]) -> Candidates:
        return self._laser.proposals.everywhere(self._surroundings(earlier))

    def _surroundings(self, earlier: Sequence[Earlier]) -> Surroundings:
        views = [(scan.view, pose) for scan, pose in earlier if isinstance(scan, ScanObservation)]
        return pieced_together([(self.view, IDENTITY), *views])

    def _best_start(self, starts: list[Pose], predicted: Place) -> Pose:
        rays = rays_of_scan(self.rays.origin, thin(self._mapped.ends, _ROUGH_RAYS))
        priors = np.array([predicted.pose] * len(starts))
        covariances = np.array([predicted.covariance] * len(starts))
        found = self._laser.matcher.match(rays, np.array(starts), priors, covariances)
        return tuple(found.poses[found.costs.argmin()].tolist())


def _part_way(start: Pose, end: Pose, share: float) -> Pose:
    x, y, yaw = start
    return x + share * (end[0] - x), y + share * (end[1] - y), yaw + share * wrap(end[2] - yaw)
