"""The particle filter: move, weigh, estimate, resample."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, wrap
from pf_localization.motion.calibration import Calibration
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.models import MOTION_MODELS
from pf_localization.motion.step import Step
from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster, heaviest_cluster
from pf_localization.particles.noise import Noise
from pf_localization.particles.place import Place, diagonal, draw, squared_distances
from pf_localization.sensors.observation import Observation, mixed
from pf_localization.settings import Settings
from pf_localization.tracking.renewal import RandomPoses, Renewal

_ROOM = diagonal(0.1, 0.05)  # for matching, around a cluster that has just formed
_TINY = diagonal(1e-4, 1e-4)  # keeps a covariance invertible
_WARP = diagonal(0.03, 0.015)  # maps are warped, so a match may move even a sure pose this far
_USUAL_COST = 2.0  # minus the log-likelihood of a move of two deviations
_ELSEWHERE = 0.5  # metres
_EDGE = 2.5  # deviations from the cluster's mean
_FEWEST_EFFECTIVE = 20  # particles
_SHARP = 0.1  # metres; a match finds its way from a start that is this close
_ONE_CLUSTER = 0.9  # of all weight


class Tracker:
    particles: Particles
    place: Place  # the estimate
    _calibration: Calibration | None
    _offset: Pose  # from the cloud to the estimate, where the cloud has missed it

    def __init__(self, settings: Settings, random_poses: RandomPoses) -> None:
        self._noise = Noise(settings.random_seed)
        self._random_poses = random_poses
        self._map_error: Array = np.zeros((3, 3))
        self.configure(settings)
        self.spread()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._motion = MOTION_MODELS[settings.robot_model_type](settings)
        self._renewal = Renewal(settings, self._random_poses, self._noise.rng)
        self.wheel_model = DifferentialMotion(settings)
        self._calibration = None
        if isinstance(self._motion, DifferentialMotion):
            self.wheel_model = self._motion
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

    def move_to(self, place: Place) -> None:
        """Starts again nearby. The way there tells nothing of the odometry."""
        self.distrust()
        self.start_at(place)

    def estimate(self) -> Place:
        return Place(self.place.pose, self.place.covariance + self._map_error)

    def predict(self, step: Step, wheels: Step | None) -> None:
        """`wheels` is their own step, if they are to be measured by it."""
        if step.motion == IDENTITY and not step.covariance.any():
            return
        if self._motion is self.wheel_model and (not step.by_wheels or step.motion == IDENTITY):
            step.move(self.particles, self._noise)
        elif step.motion != IDENTITY:
            self._motion.move(self.particles, step.motion, self._noise)
        if self._calibration and wheels:
            self._calibration.predict(wheels.motion)
        else:
            self.distrust()
        self.place = step.carried(self.place)

    def correct(self, observation: Observation, weigh: bool) -> bool:
        """Returns whether the estimate follows on from the last. It may not where the cloud is spread or reseeded."""
        particles = self.particles
        if not weigh:
            return self._estimate(observation, heaviest_cluster(particles))
        mean_log_likelihood = particles.weigh(observation.log_likelihoods(particles))
        cluster = heaviest_cluster(particles)
        follows = self._estimate(observation, cluster)
        if renewed := self._renewal.renewed(particles, cluster, mean_log_likelihood):
            self.particles = renewed
        else:
            self.spread(self.place)
        return follows

    def trust(self) -> None:
        """Says that the estimate is right: the odometry is measured by it, and a cloud that missed it moves there.

        Moving the cloud at every update would count each scan twice.
        """
        if self._calibration and self._calibration.due:
            self._calibration.learn(self.place)
        if self._offset != IDENTITY:
            self.particles.shift(*self._offset)
        self._offset = IDENTITY

    def _start(self, particles: Particles, place: Place) -> None:
        self.particles = particles
        self.place = place
        self._offset = IDENTITY

    def _estimate(self, observation: Observation, cluster: Cluster) -> bool:
        predicted = self.place
        starved = self.particles.effective_share * len(self.particles) < _FEWEST_EFFECTIVE
        expected_spread = predicted.spread
        reach = _ELSEWHERE + 3 * min(expected_spread, _ELSEWHERE)
        near = math.dist(cluster.place.pose[:2], predicted.pose[:2]) < reach
        refining = self._settings.refine_pose
        follows = near or (refining and expected_spread < _ELSEWHERE and not self._renewal.reseeds)

        place = cluster.place
        if refining:
            prior = predicted if follows else Place(place.pose, place.covariance + _ROOM)
            starts = []
            if starved or max(place.spread, expected_spread) > _SHARP:
                starts = [predicted.pose, self.particles.pose(int(self.particles.weights.argmax()))]
            place = observation.refine(prior, cluster.place, starts)
            if follows and not _is_worth_the_move(observation, predicted, place.pose):
                place = predicted

        alone = cluster.share >= _ONE_CLUSTER
        self._offset = _offset(cluster.place, place.pose, starved) if alone or not near else IDENTITY
        covariance = place.covariance + _TINY
        if not alone:
            covariance += self.particles.scatter(place.pose)
        self.place = Place(place.pose, covariance)
        self._map_error = observation.map_error
        return follows


def _is_worth_the_move(observation: Observation, predicted: Place, matched: Pose) -> bool:
    """A validation gate: a match far out in the prediction's tail needs evidence to make up for that.

    Else a box that the map lacks, with little else in view, would be taken for one that it has.
    """
    if _cost_if_sure(predicted.pose, matched) <= _USUAL_COST:  # true of most matches; it saves inverting a matrix
        return True
    cost = squared_distances(np.array([matched]), Place(predicted.pose, predicted.covariance + _WARP))[0] / 2
    if cost <= _USUAL_COST:
        return True
    gain = mixed(observation.evidence(matched)) - mixed(observation.evidence(predicted.pose))
    return bool(cost - gain <= _USUAL_COST)


def _cost_if_sure(predicted: Pose, matched: Pose) -> float:
    """The cost of the move if only the map's warp allowed it. Any covariance on top makes it less."""
    of_position = math.dist(predicted[:2], matched[:2]) ** 2 / _WARP.item(0, 0)
    of_heading = wrap(matched[2] - predicted[2]) ** 2 / _WARP.item(2, 2)
    return float(of_position + of_heading) / 2


def _offset(cluster: Place, estimate: Pose, starved: bool) -> Pose:
    """From the cluster to an estimate that it has missed, and else none."""
    dx = estimate[0] - cluster.pose[0]
    dy = estimate[1] - cluster.pose[1]
    turn = wrap(estimate[2] - cluster.pose[2])
    outside = math.hypot(dx, dy) > _EDGE * cluster.spread or turn**2 > _EDGE**2 * cluster.covariance[2, 2]
    return (dx, dy, turn) if starved or outside else IDENTITY
