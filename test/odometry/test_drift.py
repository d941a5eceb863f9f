"""Against plain NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.geometry import compose
from pf_localization.odometry.drift import Guess

SEEDS = st.integers(0, 2**32 - 1)


def turn(angle):
    return np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])


@given(SEEDS)
def test_the_drift_of_a_step_is_the_inverse_of_both_informations(seed):
    rng = np.random.default_rng(seed)
    before, step, doubt = (tuple(rng.uniform(-1, 1, 3) * size) for size in (3, 0.3, 0.05))
    variances, root = tuple(rng.uniform(1e-4, 1e-2, 3)), rng.normal(0, 30, (3, 3))
    guess, way = Guess(before, step, variances), turn(math.atan2(step[1], step[0]))
    covariance, information = guess.drift(step, root @ root.T, variances, doubt)
    lidar, lengths = turn(before[2]).T @ root @ root.T @ turn(before[2]), (math.hypot(*step[:2]) + abs(step[2])) / 0.05
    expected = np.linalg.inv(lidar / lengths + way @ np.diag(np.reciprocal(variances)) @ way.T) + np.outer(doubt, doubt)
    assert information == pytest.approx(lidar)
    assert covariance == pytest.approx(expected, rel=1e-3, abs=1e-6)
    prior = turn(before[2]) @ way @ np.diag(1 / np.add(variances, 0.02**2)) @ (turn(before[2]) @ way).T
    assert guess.information() == pytest.approx(prior[[0, 0, 1, 2], [0, 1, 1, 2]], rel=1e-3, abs=0.01)
    assert guess.surprise(compose(before, step)) == pytest.approx(0, abs=1e-9)
