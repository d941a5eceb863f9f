"""Against sampling and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from pf_localization.trust.confidence import Doubts, beyond, beyond_if_at, log_sum, probability

DEVIATIONS = st.floats(0.01, 2)
LOG_ODDS = st.floats(-2000, 2000)


@given(DEVIATIONS, DEVIATIONS, st.floats(0, math.pi))
def test_the_chance_of_a_large_error_is_that_of_sampling(major, minor, angle):
    axes = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]) * (major, minor)
    errors = np.random.default_rng(0).normal(size=(40_000, 2)) @ axes.T
    covariance = np.pad(axes @ axes.T, (0, 1))
    assert beyond(0.5, covariance) == pytest.approx(np.mean(np.hypot(*errors.T) > 0.5), abs=0.02)


@given(st.floats(0, 3), DEVIATIONS)
def test_and_around_another_place_that_of_a_folded_normal(distance, spread):
    assert beyond_if_at(0.5, distance, spread) == pytest.approx(
        stats.foldnorm.sf(0.5, distance / spread, scale=spread), abs=1e-6
    )


@given(LOG_ODDS, LOG_ODDS)
def test_log_odds_neither_overflow_nor_lose_precision(a, b):
    assert probability(a) == pytest.approx(special.expit(a))
    assert log_sum(a, b) == pytest.approx(np.logaddexp(a, b))
    assert log_sum(a, -math.inf) == a


def test_other_places_exclude_each_other_and_the_rest_are_independent():
    assert Doubts(0.1, 0.2, 0.5, 0.2, 0.25).within == pytest.approx(0.7 * 0.5 * 0.8 * 0.75)
