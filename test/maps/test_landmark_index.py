import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import LandmarkMap, Settings, Sightings
from pf_localization.geometry import IDENTITY, between, compose, inverse, transform_points
from pf_localization.particles.cloud import Particles
from pf_localization.sensors.landmarks.sensor import LandmarkSensor
from pf_localization.sensors.observation import Candidates

MOUNT = (0.2, -0.1, 0.4)


def brute_force(landmarks, pose, points, settings):
    """Every sighting against every landmark, in the sensor's frame."""
    expected, total = transform_points(inverse(compose(pose, MOUNT)), landmarks), 0.0
    for point in points:
        distance = np.hypot(*point)
        along, across = transform_points((0, 0, -np.arctan2(point[1], point[0])), expected - point).T
        sigmas = (settings.landmark_sigma,) * 2
        if settings.landmark_model_type == "range_bearing":
            sigmas = (
                settings.landmark_sigma_range + settings.landmark_sigma_range_share * distance,
                settings.landmark_sigma_bearing * max(distance, 0.5),
            )
        total -= min(((along / sigmas[0]) ** 2 + (across / sigmas[1]) ** 2).min() / 2, settings.landmark_miss_penalty)
    return total


@given(
    seed=st.integers(0, 2**32 - 1),
    count=st.integers(1, 200),
    size=st.sampled_from([(8, 8), (30, 0), (0, 0), (1, 500)]),
    model=st.sampled_from(["range_bearing", "cartesian"]),
    sigma=st.sampled_from([0.2, 7.0]),
    penalty=st.sampled_from([4.0, 30.0]),
)
def test_association_agrees_with_brute_force(seed, count, size, model, sigma, penalty):
    rng = np.random.default_rng(seed)
    settings = Settings(
        landmark_model_type=model, landmark_sigma=sigma, landmark_miss_penalty=penalty, landmark_weight=1
    )
    landmarks, points = rng.random((count, 2)) * size, rng.uniform(-4, 4, (5, 2))
    particles = Particles(rng.uniform(-4, 10, (20, 3)))
    observation = LandmarkSensor(LandmarkMap(landmarks), settings).observe(Sightings(points, mount=MOUNT), IDENTITY)
    expected = [brute_force(landmarks, tuple(pose), points, settings) for pose in particles.poses()]
    assert observation.log_likelihoods(particles) == pytest.approx(expected, abs=5e-3)


def test_following_is_a_kalman_update():
    landmark, truth, guess = np.array([[3.0, 1.0]]), (1.0, 0.5, 0.3), (1.05, 0.45, 0.32)
    prior = np.array([[0.04, 0.01, 0.002], [0.01, 0.03, -0.001], [0.002, -0.001, 0.01]])
    seen = np.array(between(truth, (3.0, 1.0, 0.0))[:2])
    sensor = LandmarkSensor(LandmarkMap(landmark), Settings(landmark_model_type="cartesian", landmark_sigma=0.1))
    observation = sensor.observe(Sightings([seen]), IDENTITY)
    poses, covariances, _ = observation.follow(Candidates(np.array([guess]), prior[None]))
    end = transform_points(guess, seen[None])[0]
    slopes = np.array([[1, 0, guess[1] - end[1]], [0, 1, end[0] - guess[0]]])
    gain = prior @ slopes.T @ np.linalg.inv(slopes @ prior @ slopes.T + 0.01 * np.eye(2))
    assert poses[0] == pytest.approx(guess + gain @ (landmark[0] - end))
    assert covariances[0] == pytest.approx((np.eye(3) - gain @ slopes) @ prior)
    assert observation.fit(guess) == 1
