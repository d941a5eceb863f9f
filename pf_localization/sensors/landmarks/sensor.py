"""A sensor of indistinguishable point landmarks."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pf_localization.geometry import Array, Pose
from pf_localization.maps.landmark_index import LandmarkIndex
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place, diagonal
from pf_localization.readings import Sightings
from pf_localization.sensors.landmarks.constellation import MEMORY, Constellation
from pf_localization.sensors.landmarks.search import propose
from pf_localization.sensors.observation import STATES, Candidates, Corrected, Earlier
from pf_localization.settings import Settings

_NEAREST = 0.5  # metres; a bearing does not get sharper than at this range
_SURROUNDINGS = 3.0  # metres around a landmark in which random particles fall
_NEW_VIEW = 0.4  # metres or radians between two messages, from which on they share no errors
_FINER = 4.0  # log of the number of exact poses in a place
_LEAST_FRESHNESS = 0.05
_ONE_PLACE = diagonal(0.2, 0.1)  # evidence is for a place, not for the best pose within it
_MAP_ERROR = diagonal(0.02, 0.005)
_PROPOSAL_COVARIANCE = diagonal(0.3, 0.1)


class LandmarkSensor:
    def __init__(self, landmarks: LandmarkMap, settings: Settings) -> None:
        self._index, self._settings = LandmarkIndex(landmarks), settings
        self._recent = Constellation()
        self.area = self._index.area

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
        penalty = settings.landmark_miss_penalty
        return LandmarkObservation(reading.sensor, self._index, sightings, self._recent, penalty, weight)


class LandmarkObservation:
    map_error = _MAP_ERROR
    has_twins = False

    def __init__(
        self, name: str, index: LandmarkIndex, sightings: Array, recent: Constellation, penalty: float, weight: float
    ) -> None:
        self._index, self._sightings, self._recent = index, sightings, recent.surest_first()
        self._penalty, self._weight = penalty, np.float32(weight)
        self._freshness = min(max(recent.moved / _NEW_VIEW, _LEAST_FRESHNESS), 1.0)
        self.source = ("landmarks", name)
        self.area = index.area

    def expect(self, predicted: Place) -> None:
        """The miss penalty already covers false sightings."""

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._weight * self._index.log_likelihoods(particles, self._sightings, self._penalty)

    def refine(self, predicted: Place, cluster: Place, starts: list[Pose]) -> Place:
        """The weights have used all that a few sightings hold. But a cloud also shrinks on errors that only repeat."""
        repeated = self._sightings.copy()
        repeated[:, 4:] /= math.sqrt(self._freshness)
        covariance = self._index.follow(np.array([cluster.pose]), predicted.covariance[None], repeated, self._penalty)[
            1
        ][0]
        return max(cluster, Place(cluster.pose, covariance), key=lambda place: place.spread)

    def fit(self, pose: Pose) -> float:
        return float(self._index.follow(np.array([pose]), _ONE_PLACE[None], self._recent, self._penalty)[2][0, 1])

    def trust(self) -> None:
        """There is nothing to calibrate."""

    def novelty(self, motion: Pose) -> float:
        return (math.hypot(motion[0], motion[1]) + abs(motion[2])) / MEMORY

    def evidence(self, pose: Pose) -> list[float]:
        """The index already allows for strangers in view."""
        evidence = float(self._evidence(Candidates(np.array([pose]), _MAP_ERROR[None]))[0])
        return [evidence] * STATES

    def follow(self, predicted: Candidates, tracked: bool = False) -> Corrected:
        poses, covariances, _ = self._index.follow(*predicted, self._sightings, self._penalty)
        evidence = self._evidence(predicted)
        return Corrected(poses, covariances, np.tile(evidence[:, None], STATES) if tracked else evidence)

    def compare(self, predicted: Candidates) -> Corrected:
        poses, covariances, scores = self._index.follow(*predicted, self._sightings, self._penalty)
        return Corrected(poses, covariances, scores[:, 0])

    def propose_near(self, pose: Pose, radius: float, turn: float, earlier: Sequence[Earlier]) -> Candidates:
        """None: a few sightings fit too many poses nearby, and moving the robot by them does more harm than good."""
        return Candidates(np.empty((0, 3)), np.empty((0, 3, 3)))

    def propose_everywhere(self, earlier: Sequence[Earlier]) -> Candidates:
        """The constellation already holds what was seen earlier."""
        poses = propose(self._index, self._recent[:, :2]) if len(self._recent) > 1 else np.empty((0, 3))
        return Candidates(poses, np.tile(_PROPOSAL_COVARIANCE, (len(poses), 1, 1)))

    def _evidence(self, predicted: Candidates) -> Array:
        poses, covariances = predicted
        of_place = self._index.follow(poses, covariances + _ONE_PLACE, self._recent, self._penalty)[2]
        of_pose = self._index.follow(poses, covariances, self._recent, self._penalty)[2]
        return np.asarray(np.maximum(of_place[:, 0], of_pose[:, 0] - _FINER))
