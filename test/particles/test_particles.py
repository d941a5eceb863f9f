import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import Settings
from pf_localization.geometry import compose, wrap
from pf_localization.particles.cloud import COS, SIN, Particles
from pf_localization.particles.clusters import heaviest_cluster
from pf_localization.particles.kld import KldCount
from pf_localization.particles.low_variance import low_variance
from pf_localization.particles.noise import Noise

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS, st.integers(1, 70))
def test_moving_agrees_with_composing_poses(seed, count):
    rng = np.random.default_rng(seed)
    poses, steps = rng.uniform(-9, 9, (count, 3)) + np.array([5e5, 4e6, 0]), rng.uniform(-7, 7, (3, count))
    particles = Particles(poses)
    particles.move(steps.astype(np.float32))
    expected = np.array([compose(pose, step) for pose, step in zip(poses, steps.T, strict=True)])
    assert np.abs(particles.poses()[:, :2] - expected[:, :2]).max() < 1e-5
    assert np.abs(wrap(particles.poses()[:, 2] - expected[:, 2])).max() < 1e-5
    assert particles.state[COS] + 1j * particles.state[SIN] == pytest.approx(np.exp(1j * expected[:, 2]), abs=1e-5)


@given(SEEDS, st.integers(1, 70), st.sampled_from([0.0, -3000.0]))
def test_weighing_agrees_with_plain_numpy(seed, count, offset):
    first, second = np.random.default_rng(seed).uniform(-15, 0, (2, count)).astype(np.float32)
    particles = Particles(np.zeros((count, 3)))
    mean = particles.weigh(first + np.float32(offset))
    particles.weigh(second)
    expected = np.exp(first.astype(float) + second)
    expected /= expected.sum()
    assert mean == pytest.approx(offset + math.log(np.exp(first).mean()), abs=1e-3)
    assert particles.weights == pytest.approx(expected, rel=1e-3)
    assert particles.effective_share == pytest.approx(1 / (count * (expected**2).sum()), rel=1e-3)


def test_impossible_particles_get_no_weight_unless_all_are():
    particles = Particles(np.zeros((4, 3)))
    particles.weigh(np.array([0, -np.inf, 0, -np.inf], np.float32))
    assert particles.weights == pytest.approx([0.5, 0, 0.5, 0])
    assert particles.weigh(np.full(4, -np.inf, np.float32)) == -math.inf
    assert particles.weights == pytest.approx([0.25] * 4)


@given(SEEDS, st.integers(1, 60), st.integers(1, 200))
def test_low_variance_agrees_with_a_comb_on_the_cumulative_weights(seed, particles, count):
    rng = np.random.default_rng(seed)
    weights = (rng.random(particles) * (rng.random(particles) < 0.6)).astype(np.float32)
    weights[rng.integers(particles)] = 1
    pointers = (np.arange(count) + 1 - np.random.default_rng(seed).random()) / count
    expected = np.searchsorted(np.cumsum(weights, dtype=float) / weights.sum(dtype=float), pointers)
    assert np.array_equal(low_variance(weights, count, np.random.default_rng(seed)), expected)


def test_low_variance_is_unbiased():
    rng, weights = np.random.default_rng(0), np.array([0.02, 0.5, 0.0, 0.13, 0.35])
    counts = [np.bincount(low_variance(weights, 7, rng), minlength=5) for _ in range(4000)]
    assert np.mean(counts, axis=0) == pytest.approx(7 * weights, abs=0.025)


@given(SEEDS, st.floats(-math.pi, math.pi))
def test_the_heaviest_cluster_is_summarised_alone(seed, heading):
    rng = np.random.default_rng(seed)
    heavy = rng.uniform(-1, 1, (300, 3)) * (0.6, 0.3, 0.2) + (-40.0, 7.0, heading)
    turned, beside = heavy + np.array([0, 0, 2]), heavy + np.array([3, 0, 0])
    particles = Particles(np.vstack([turned, heavy, beside]))
    weights = rng.uniform(0.5, 1, 900) * np.repeat([1, 2, 1], 300)
    particles.weigh(np.log(weights).astype(np.float32))
    cluster = heaviest_cluster(particles)
    mean = np.average(heavy, axis=0, weights=weights[300:600])
    assert cluster.share == pytest.approx(weights[300:600].sum() / weights.sum(), rel=1e-4)
    assert wrap(cluster.place.pose - mean) == pytest.approx(np.zeros(3), abs=1e-3)
    assert cluster.place.covariance == pytest.approx(np.cov(heavy.T, aweights=weights[300:600], ddof=0), abs=1e-4)


@pytest.mark.parametrize(("bins", "chi_square"), [(11, 23.209), (101, 135.807)])  # the 99% quantiles, from tables
def test_the_kld_count_follows_the_chi_square_quantile(bins, chi_square):
    particles = Particles(np.repeat([(i, 0.0, 0.1) for i in range(bins)], 3, axis=0))
    count = KldCount(Settings(pf_err=0.01, pf_z=2.326)).next_count(particles, heaviest_cluster(particles))
    assert count == pytest.approx(chi_square / (2 * 0.01), rel=0.005)


def test_noise_is_standard_normal_and_windows_are_uncorrelated():
    noise = Noise(0)
    first, second = noise.normals(100_000), noise.normals(100_000)
    assert [first.mean(), first.var(), (first**4).mean() / 3, (first * second).mean()] == pytest.approx(
        [0, 1, 1, 0], abs=0.04
    )
