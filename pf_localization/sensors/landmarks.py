"""A sensor of indistinguishable point landmarks."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.filter.particles import Particles
from pf_localization.filter.place import Place, diagonal
from pf_localization.geometry import IDENTITY, Array, Pose, between, transform_points
from pf_localization.maps.landmark_index import LandmarkIndex
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Sightings
from pf_localization.recovery.landmark_search import propose
from pf_localization.sensors.observation import FULL_STRENGTH, Verdict
from pf_localization.settings import Settings

_NEAREST = 0.5  # metres; a bearing does not get sharper than at this range
_SURROUNDINGS = 3.0  # metres around a landmark in which random particles fall
_MEMORY, _REMEMBERED, _SAME = 2.0, 10, 0.4  # metres or radians of motion; points; metres between two that are one
_MAP_ERROR = diagonal(0.02, 0.005)
_PROPOSAL_COVARIANCE = diagonal(0.3, 0.1)


class LandmarkSensor:
    def __init__(self, landmarks: LandmarkMap, settings: Settings) -> None:
        self._index, self._settings = LandmarkIndex(landmarks), settings
        self._recent: Array = np.empty((0, 3))  # x and y in the base's frame, and the motion since the sighting
        self._recent_at = IDENTITY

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
        constellation = self._remember(sightings[:, :2], odometry)
        return LandmarkObservation(self._index, sightings, constellation, settings)

    def _remember(self, points: Array, odometry: Pose) -> Array:
        """These points and those of the last moments: a camera seldom sees enough at once to search with."""
        points, step = points[:_REMEMBERED], between(odometry, self._recent_at)
        old = transform_points(step, self._recent)
        ages = self._recent[:, 2] + math.hypot(step[0], step[1]) + abs(step[2])
        kept = (ages < _MEMORY) & (np.linalg.norm(old[:, None] - points, axis=2).min(axis=1) > _SAME)
        rows = [np.column_stack([points, np.zeros(len(points))]), np.column_stack([old, ages])[kept]]
        self._recent, self._recent_at = np.vstack(rows)[:_REMEMBERED], odometry
        return self._recent[:, :2]


class LandmarkObservation:
    def __init__(self, index: LandmarkIndex, sightings: Array, constellation: Array, settings: Settings) -> None:
        self._index, self._sightings, self._constellation = index, sightings, constellation
        self._penalty, self._weight = settings.landmark_miss_penalty, np.float32(settings.landmark_weight)
        self.strength = min(float(len(sightings)), FULL_STRENGTH)

    def log_likelihoods(self, particles: Particles) -> Array:
        return self._weight * self._index.log_likelihoods(particles, self._sightings, self._penalty)

    def refine(self, cluster: Place, slack: Array, other_starts: list[Pose]) -> Place:
        """A few sightings hold nothing that the weights have not already used."""
        return Place(cluster.pose, cluster.covariance + _MAP_ERROR)

    def judge(self, place: Place) -> Verdict:
        return Verdict(*self.follow(np.array([place.pose]), np.array([place.covariance]))[2][0].tolist())

    def trust(self) -> None:
        """There is nothing to calibrate."""

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        return self._index.follow(poses, covariances, self._sightings, self._penalty)

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        """None: a few sightings fit too many poses to move the robot on one message."""
        return np.empty((0, 3)), np.empty((0, 3, 3))

    def propose_everywhere(self) -> tuple[Array, Array]:
        poses = propose(self._index, self._constellation) if len(self._constellation) > 1 else np.empty((0, 3))
        return poses, np.tile(_PROPOSAL_COVARIANCE, (len(poses), 1, 1))
