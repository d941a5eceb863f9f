"""Multinomial resampling, and the fixed, entropy and decay counts."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import Localizer, Settings
from pf_localization.particles.cloud import Particles
from pf_localization.particles.models import COUNT_MODELS, RESAMPLERS
from pf_localization.particles.multinomial import multinomial
from pf_localization.settings import PARAMETERS
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio


def cloud(count, likely=None):
    """The first `likely` particles share all the weight, so the entropy is log(likely)."""
    particles = Particles(np.zeros((count, 3)))
    particles.weigh(np.where(np.arange(count) < (likely or count), 0, -math.inf).astype(np.float32))
    return particles


def counts_while_driving(**values):
    localizer = Localizer(OFFICE.grid(), settings=Settings(random_seed=1, update_min_d=0, **values))
    localizer.set_pose(START)
    robot = Orazio(OFFICE, START)
    return [localizer.update(robot.odometry, robot.scan()).particles for _ in robot.follow(ROUTE[:1])]


def test_every_choice_has_a_model():
    assert set(RESAMPLERS) == set(PARAMETERS["resample_model"].choices)
    assert set(COUNT_MODELS) == set(PARAMETERS["particle_count_model"].choices)


def test_multinomial_has_the_mean_and_covariance_of_its_distribution():
    shares, rng = np.array([0.5, 0.0, 0.02, 0.3, 0.18]), np.random.default_rng(1)
    copies = np.array([np.bincount(multinomial(7 * shares, 20, rng), minlength=5) for _ in range(10_000)])
    assert copies.mean(axis=0) == pytest.approx(20 * shares, abs=0.07)
    assert np.cov(copies.T) == pytest.approx(20 * (np.diag(shares) - np.outer(shares, shares)), abs=0.2)


@given(st.lists(st.just(0.0) | st.floats(1e-20, 1e20), min_size=1).filter(any), st.integers(0, 100))
def test_multinomial_never_draws_a_particle_without_weight(weights, count):
    indices = multinomial(np.array(weights, np.float32), count, np.random.default_rng(count))
    assert len(indices) == count
    assert all(weights[index] > 0 for index in indices)


def test_entropy_scales_the_count_only_between_clouds_of_one_size():
    model = COUNT_MODELS["entropy"](Settings())
    clouds = [cloud(1000, 800), cloud(1000, 200), cloud(250, 100), cloud(250, 100), cloud(250, 200)]
    assert [model.next_count(particles, None) for particles in clouds] == [1000, 250, 250, 250, 500]


def test_decay_goes_on_between_resamplings_and_starts_again_with_the_filter():
    model = COUNT_MODELS["decay"](Settings())
    sizes = [10_000, 10_000, 9604, 10_000]
    assert [model.next_count(cloud(size), None) for size in sizes] == [9800, 9604, 9412, 9800]


def test_the_filter_loses_two_percent_at_each_update_down_to_the_floor():
    counts = counts_while_driving(particle_count_model="decay", resample_threshold=1, min_particles=1000)
    assert counts == [max(round(2000 * 0.98 ** (update + 1)), 1000) for update in range(len(counts))]
    assert counts[-1] == 1000


def test_a_fixed_count_stays():
    assert set(counts_while_driving(particle_count_model="fixed", max_particles=700)) == {700}
