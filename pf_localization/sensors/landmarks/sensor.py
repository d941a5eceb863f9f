"""A sensor of indistinguishable point landmarks."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.maps.landmark_index import LandmarkIndex
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place, diagonal
from pf_localization.readings import Sightings
from pf_localization.sensors.landmarks.constellation import Constellation
from pf_localization.sensors.landmarks.search import propose
from pf_localization.sensors.observation import FULL_STRENGTH, Verdict
from pf_localization.settings import Settings

_NEAREST = 0.5  # metres; a bearing does not get sharper than at this range
_SURROUNDINGS = 3.0  # metres around a landmark in which random particles fall
_NEW_VIEW = 0.4  # metres or radians between two messages, from which on they share no errors
_STRANGERS = 2  # this many things that are not on the map say nothing against a pose
_CONFLICT = 0.6  # how far the map rules out each further one
_MAP_ERROR = diagonal(0.02, 0.005)
_PROPOSAL_COVARIANCE = diagonal(0.3, 0.1)


class LandmarkSensor:
    def __init__(self, landmarks: LandmarkMap, settings: Settings) -> None:
        self._index, self._settings = LandmarkIndex(landmarks), settings
        self._recent = Constellation()

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def random_poses(self, count: int, rng: np.random.Generator) -> Array:
        poses = rng.uniform(-1, 1, (count, 3)) * (_SURROUNDINGS, _SURROUNDINGS, math.pi)
        poses[:, :2] += rng.choice(self._index.points, count)
        return poses

    def observe(self, reading: Sightings, odometry: Pose) -> LandmarkObservation | None:
        if not len(reading.points):
            return None
        settings, rays = self._settings, reading.points @ reading.mount[:2, :3].T
        sightings = np.empty((len(rays), 6))
        sightings[:, :2] = rays + reading.mount[:2, 3]
        bearings = np.arctan2(rays[:, 1], rays[:, 0])
        sightings[:, 2], sightings[:, 3] = np.cos(bearings), np.sin(bearings)
        if settings.landmark_model_type == "cartesian":
            sightings[:, 4:] = settings.landmark_sigma
        else:
            ranges = np.hypot(rays[:, 0], rays[:, 1])
            sightings[:, 4] = settings.landmark_sigma_range + settings.landmark_sigma_range_share * ranges
            sightings[:, 5] = settings.landmark_sigma_bearing * np.maximum(ranges, _NEAREST)
        self._recent.add(sightings, odometry)
        freshness = min(self._recent.moved / _NEW_VIEW, 1.0) ** 2
        weight = settings.landmark_weight + (1 - settings.landmark_weight) * freshness
        return LandmarkObservation(
            self._index, sightings, self._recent.sightings, settings.landmark_miss_penalty, weight
        )


class LandmarkObservation:
    def __init__(self, index: LandmarkIndex, sightings: Array, recent: Array, penalty: float, weight: float) -> None:
        self._index, self._sightings, self._recent = index, sightings, recent
        self._penalty, self._weight = penalty, np.float32(weight)
        self.strength = min(float(len(sightings)), FULL_STRENGTH)

    def expect(self, predicted: Place) -> None:
        """The miss penalty already covers false sightings."""

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._weight * self._index.log_likelihoods(particles, self._sightings, self._penalty)

    def refine(self, cluster: Place, slack: Array, other_starts: list[Pose]) -> Place:
        """A few sightings hold nothing that the weights have not already used."""
        return Place(cluster.pose, cluster.covariance + _MAP_ERROR)

    def judge(self, place: Place) -> Verdict:
        """The score is this message's; fit and conflict are over the recent constellation."""
        poses, covariances, count = np.array([place.pose]), place.covariance[None], len(self._recent)
        score = self.follow(poses, covariances)[2][0, 0]
        matched = count * self._index.follow(poses, covariances, self._recent, self._penalty)[2][0, 1]
        forgiven = min(count - matched, _STRANGERS)
        fit, conflict = (matched + forgiven / 2) / count, _CONFLICT * (count - matched - forgiven) / count
        return Verdict(float(score), float(fit), float(conflict))

    def trust(self) -> None:
        """There is nothing to calibrate."""

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        return self._index.follow(poses, covariances, self._sightings, self._penalty)

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        """None: a few sightings fit too many poses to move the robot on one message."""
        return np.empty((0, 3)), np.empty((0, 3, 3))

    def propose_everywhere(self) -> tuple[Array, Array]:
        poses = propose(self._index, self._recent[:, :2]) if len(self._recent) > 1 else np.empty((0, 3))
        return poses, np.tile(_PROPOSAL_COVARIANCE, (len(poses), 1, 1))
