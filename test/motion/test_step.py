"""A step with a full covariance, against the Jacobians and against its own samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.geometry import compose
from pf_localization.motion.step import Step
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.particles.place import Place


def random_covariance(rng):
    root = rng.normal(0, 0.05, (3, 3))
    return root @ root.T


@given(st.integers(0, 2**32 - 1))
def test_carrying_is_a_kalman_prediction_with_a_scale_error(seed):
    rng = np.random.default_rng(seed)
    place = Place(tuple(rng.uniform(-3, 3, 3)), random_covariance(rng))
    step = Step(tuple(rng.uniform(-1, 1, 3)), random_covariance(rng))
    pose, cos, sin = compose(place.pose, step.motion), np.cos(place.pose[2]), np.sin(place.pose[2])
    dx, dy, _ = np.subtract(pose, place.pose)
    by_pose, by_step = (
        np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]]),
        np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]),
    )
    ahead = np.array([dx, dy, 0]) / np.hypot(dx, dy)
    along = ahead @ place.covariance @ ahead
    expected = by_pose @ place.covariance @ by_pose.T + by_step @ step.covariance @ by_step.T
    expected += ((along**0.5 + 0.01 * np.hypot(dx, dy)) ** 2 - along) * np.outer(ahead, ahead)
    poses, covariances = np.array([place.pose] * 2), np.array([place.covariance] * 2)
    step.carry(poses, covariances)
    for found in (step.carried(place), Place(poses[1], covariances[1])):
        assert found.pose == pytest.approx(pose)
        assert found.covariance == pytest.approx(expected, abs=1e-9)


def test_the_samples_have_the_steps_moments():
    step, particles = (
        Step((0.3, -0.1, 0.2), random_covariance(np.random.default_rng(0))),
        Particles(np.zeros((50_000, 3))),
    )
    step.move(particles, Noise(0))
    assert particles.poses().mean(axis=0) == pytest.approx(step.motion, abs=0.002)
    assert np.cov(particles.poses().T) == pytest.approx(step.covariance, abs=2e-4)
