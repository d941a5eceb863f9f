"""The particle filter: move, weigh, estimate, resample."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, wrap
from pf_localization.motion.calibration import Calibration
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.models import MOTION_MODELS
from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster, heaviest_cluster
from pf_localization.particles.models import RESAMPLERS
from pf_localization.particles.noise import Noise
from pf_localization.particles.place import Place, diagonal, draw
from pf_localization.sensors.observation import Observation
from pf_localization.settings import Settings
from pf_localization.tracking.renewal import RandomPoses, Renewal

_LEAST_SLACK = diagonal(0.03, 0.015)  # however tight the cloud, scan matching may move the pose this far
_EDGE = 2.5  # deviations from the cluster's mean
_FEWEST_EFFECTIVE = 20  # particles
_SHARP_CLUSTER, _SMALL_CLUSTER = 0.1, 0.5  # metres
_ONE_CLUSTER = 0.9  # of all weight


class Tracker:
    particles: Particles
    place: Place  # the estimate
    converged: bool  # whether one small cluster held the belief at the last reading
    _calibration: Calibration | None
    _slack: Array  # a covariance that grows with the motion since the last reading
    _offset: Pose  # from the cloud to the estimate, where the cloud has missed it

    def __init__(self, settings: Settings, random_poses: RandomPoses) -> None:
        self._noise = Noise(settings.random_seed)
        self._random_poses = random_poses
        self.configure(settings)
        self.spread()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._motion = MOTION_MODELS[settings.robot_model_type](settings)
        self._renewal = Renewal(settings, self._random_poses, self._noise.rng)
        self.gaussian_motion, self._calibration = DifferentialMotion(settings), None
        if isinstance(self._motion, DifferentialMotion):
            self.gaussian_motion = self._motion
            self._calibration = Calibration(self._motion) if settings.adapt_motion_noise else None

    def distrust(self) -> None:
        """Says that the way from the last trusted estimate to the next tells nothing of the odometry."""
        if self._calibration:
            self._calibration.restart()

    def spread(self, estimate: Place | None = None) -> None:
        """Starts again with particles all over the map."""
        particles = Particles(self._random_poses(self._settings.max_particles, self._noise.rng))
        self._start(particles, estimate or heaviest_cluster(particles).place)

    def start_at(self, place: Place) -> None:
        poses = draw(np.tile(place.pose, (self._settings.max_particles, 1)), place.covariance, self._noise.rng)
        self._start(Particles(poses), place)

    def start_among(self, poses: Array, covariances: Array, weights: Array, estimate: Place) -> None:
        """Starts again with particles around several places."""
        chosen = RESAMPLERS[self._settings.resample_model](weights, self._settings.max_particles, self._noise.rng)
        self._start(Particles(draw(poses[chosen], covariances[chosen], self._noise.rng)), estimate)

    def predict(self, step: Pose) -> None:
        if step == IDENTITY:
            return
        self._motion.move(self.particles, step, self._noise)
        if self._calibration:
            self._calibration.predict(step)
        pose, covariances = np.empty((2, 3)), np.empty((2, 3, 3))
        pose[:], covariances[0], covariances[1] = self.place.pose, self.place.covariance, self._slack
        self.gaussian_motion.carry(pose, covariances, step)
        self.place, self._slack = Place(tuple(pose[0].tolist()), covariances[0]), covariances[1]

    def correct(self, observation: Observation, weigh: bool) -> None:
        particles = self.particles
        if not weigh:
            self._estimate(observation, heaviest_cluster(particles), weighed=False)
            return
        mean_log_likelihood = particles.weigh(observation.log_likelihoods(particles))
        self._renewal.begin(particles)
        cluster = heaviest_cluster(particles)
        self._estimate(observation, cluster, weighed=True)
        if renewed := self._renewal.finish(particles, cluster, mean_log_likelihood):
            self.particles = renewed
        else:
            self.spread(self.place)

    def trust(self) -> None:
        """Says that the estimate is right: the odometry is measured by it, and a cloud that missed it moves there.

        Moving the cloud at every update would count each scan twice, and let ragged walls drag it along a corridor.
        """
        if self._calibration:
            self._calibration.learn(self.place)
        if self._offset != IDENTITY:
            self.particles.shift(*self._offset)
        self._offset = IDENTITY

    def _start(self, particles: Particles, place: Place) -> None:
        self.particles, self.place, self.converged = particles, place, False
        self._slack, self._offset = _LEAST_SLACK, IDENTITY

    def _estimate(self, observation: Observation, cluster: Cluster, weighed: bool) -> None:
        particles, mean, predicted = self.particles, cluster.place.pose, self.place.pose
        starved = particles.effective_share * len(particles) < _FEWEST_EFFECTIVE
        self.place, spread, alone = cluster.place, cluster.place.spread, cluster.share >= _ONE_CLUSTER
        self.converged = alone and spread <= _SMALL_CLUSTER
        if self._settings.refine_pose:
            unsure = starved or spread > _SHARP_CLUSTER or not weighed
            other_starts = [predicted, particles.pose(int(particles.weights.argmax()))] if unsure else []
            self.place = observation.refine(cluster.place, self._slack, other_starts)
        x, y, yaw = self.place.pose
        dx, dy, turn = x - mean[0], y - mean[1], wrap(yaw - mean[2])
        outside = math.hypot(dx, dy) > _EDGE * spread or turn**2 > _EDGE**2 * cluster.place.covariance[2, 2]
        self._offset = (dx, dy, turn) if alone and (starved or outside) else IDENTITY
        self._slack = _LEAST_SLACK
        if not alone:
            self.place = Place(self.place.pose, self.place.covariance + particles.scatter(self.place.pose))
