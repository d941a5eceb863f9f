"""A lidar on a grid map."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import GridMap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place, diagonal
from pf_localization.readings import Scan
from pf_localization.sensors.laser.clutter import without_clutter
from pf_localization.sensors.laser.fit import judge
from pf_localization.sensors.laser.matching import ScanMatcher
from pf_localization.sensors.laser.models import laser_model
from pf_localization.sensors.laser.rays import Rays, clean, thin
from pf_localization.sensors.laser.search import ScanSearch
from pf_localization.sensors.observation import FULL_STRENGTH, Verdict
from pf_localization.settings import Settings

_WARP = 0.02  # metres by which the walls of even a fine map are off
_JUDGED_RAYS = 64
_NEAR_PROPOSALS = 24
_FEWEST_PROPOSALS, _PROPOSALS_PER_SQUARE_METRE, _MOST_PROPOSALS = 1000, 0.25, 8000
_PROPOSAL_COVARIANCE = diagonal(0.3, 0.15)


class Laser:
    def __init__(self, grid: GridMap, settings: Settings) -> None:
        self.field = DistanceField(grid)
        self.matcher = ScanMatcher(self.field)
        self.search = ScanSearch(self.field)
        self.map_error = diagonal(math.hypot(_WARP, 0.35 * grid.resolution) + self.field.blur / 4, 0.005)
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
    def __init__(self, laser: Laser, rays: Rays) -> None:
        self._laser, self._rays, self._mapped = laser, rays, rays
        self._judged = thin(rays.ends, _JUDGED_RAYS)
        self._depth: list[float] = []
        self.strength = min(len(rays.ends) / 2, FULL_STRENGTH)

    def expect(self, predicted: Place) -> None:
        if self._laser.settings.skip_unmapped_rays:
            self._mapped = self._rays._replace(ends=without_clutter(self._laser.field, self._rays.ends, predicted))

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._laser.model.log_likelihoods(particles, self._mapped)

    def refine(self, cluster: Place, slack: Array, other_starts: list[Pose]) -> Place:
        matcher, origin = self._laser.matcher, self._rays.origin
        prior, spread = np.array([cluster.pose]), (cluster.covariance + slack)[None]
        start = prior
        if other_starts:
            starts = np.array([cluster.pose, *other_starts])
            priors, spreads = prior.repeat(len(starts), axis=0), spread.repeat(len(starts), axis=0)
            found = matcher.match(origin, thin(self._mapped.ends, _JUDGED_RAYS), starts, priors, spreads, rough=True)
            start = found.poses[found.costs.argmin(), None]
        found = matcher.match(origin, self._mapped.ends, start, prior, spread, rough=False)
        self._depth = found.depths[0].tolist()
        return Place(tuple(found.poses[0].tolist()), found.covariances[0] + self._laser.map_error)

    def judge(self, place: Place) -> Verdict:
        return Verdict(*judge(self._laser.field, self._rays.origin, self._judged, np.array([place.pose]))[0].tolist())

    def trust(self) -> None:
        if self._depth:
            self._laser.matcher.learn_depth(*self._depth)

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        laser, origin = self._laser, self._rays.origin
        found = laser.matcher.match(origin, self._judged, poses, poses, covariances, rough=True)
        return found.poses, found.covariances, judge(laser.field, origin, self._judged, found.poses)

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        return _proposals(self._laser.search.near(self._rays.ends, place.pose, radius, turn, _NEAR_PROPOSALS))

    def propose_everywhere(self) -> tuple[Array, Array]:
        most = _FEWEST_PROPOSALS + int(_PROPOSALS_PER_SQUARE_METRE * self._laser.field.free_area)
        return _proposals(self._laser.search.everywhere(self._rays.ends, min(most, _MOST_PROPOSALS)))


def _proposals(poses: Array) -> tuple[Array, Array]:
    return poses, np.tile(_PROPOSAL_COVARIANCE, (len(poses), 1, 1))
