"""Each optional motion model against the closed-form moments of its formula."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import Settings
from pf_localization.geometry import compose, wrap
from pf_localization.motion.models import MOTION_MODELS
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.settings import PARAMETERS

ALPHAS = {"alpha1": 0.05, "alpha2": 0.02, "alpha3": 0.04, "alpha4": 0.01}
NOISES = [name for name, row in PARAMETERS.items() if row.group == "Motion" and isinstance(row.default, float)]


def moved(model, step, *, start=(0.0, 0.0, 0.0), times=1, count=40_000, **values):
    particles, noise = Particles(np.tile(start, (count, 1))), Noise(1)
    motion = MOTION_MODELS[model](Settings(**values))
    for _ in range(times):
        motion.move(particles, step, noise)
    return particles.poses()


def test_every_choice_has_a_model():
    assert set(MOTION_MODELS) == set(PARAMETERS["robot_model_type"].choices)


@pytest.mark.parametrize("model", ["squared", "absolute", "additive", "velocity"])
@given(step=st.tuples(*[st.floats(-3, 3)] * 3), yaw=st.floats(-3, 3))
def test_without_noise_a_model_follows_the_odometry(model, step, yaw):
    start = (5.0, -2.0, yaw)
    (pose,) = moved(model, step, start=start, count=1, **dict.fromkeys(NOISES, 0))
    expected = compose(start, step)
    assert [*(pose[:2] - expected[:2]), wrap(pose[2] - expected[2])] == pytest.approx([0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("drive", [0.8, -0.8], ids=["forward", "reversing"])
@pytest.mark.parametrize("model", ["squared", "absolute"])
def test_turn_drive_turn_moments(model, drive):
    first, second, (a1, a2, a3, a4) = 0.5, -0.9, ALPHAS.values()
    if model == "squared":
        turns = [a1 * turn**2 + a2 * drive**2 for turn in (first, second)]
        driving = a3 * drive**2 + a4 * (first**2 + second**2)
    else:
        turns = [(a1 * abs(turn) + a2 * abs(drive)) ** 2 for turn in (first, second)]
        driving = (a3 * abs(drive) + a4 * (abs(first) + abs(second))) ** 2
    x, y, yaw = moved(model, (drive * math.cos(first), drive * math.sin(first), first + second), **ALPHAS).T
    along, across = x * math.cos(first) + y * math.sin(first), y * math.cos(first) - x * math.sin(first)
    mean_along, square, cos_squared = (
        drive * math.exp(-turns[0] / 2),
        drive**2 + driving,
        (1 + math.exp(-2 * turns[0])) / 2,
    )
    assert [along.mean(), across.mean(), yaw.mean()] == pytest.approx([mean_along, 0, first + second], abs=0.005)
    assert [along.var(), across.var(), yaw.var()] == pytest.approx(
        [square * cos_squared - mean_along**2, square * (1 - cos_squared), sum(turns)], rel=0.04
    )


@pytest.mark.parametrize("model", ["squared", "absolute"])
def test_a_sideways_twitch_on_the_spot_is_not_two_turns(model):
    assert moved(model, (0.0, 0.001, 0.0), **ALPHAS)[:, 2].std() < 0.001


def test_additive_noise_is_independent_along_the_axes_of_the_map():
    start, step = (1.0, 2.0, 0.3), (-2.0, 0.0, 1.0)
    noise = {"proportional_noise": 0.1, "additive_noise_xy": 0.03, "additive_noise_yaw": 0.05}
    poses, end = moved("additive", step, start=start, **noise), np.array(compose(start, step))
    assert poses.mean(axis=0) == pytest.approx(end, abs=0.005)
    assert poses.var(axis=0) == pytest.approx((0.1 * (end - start)) ** 2 + np.square([0.03, 0.03, 0.05]), rel=0.04)
    assert np.corrcoef(poses.T) == pytest.approx(np.eye(3), abs=0.03)


@pytest.mark.parametrize("travel", [0.5, -2.0])
def test_velocity_noise_is_uniform_and_grows_with_speed(travel):
    x, y, yaw = moved("velocity", (travel, 0.0, -0.6), velocity_noise_linear=0.8, velocity_noise_angular=0.5).T
    shares = np.linspace(0, 1, 11)
    assert np.quantile(x, shares) == pytest.approx(travel + 0.8 * abs(travel) * (shares - 0.5), abs=0.015)
    assert np.quantile(yaw, shares) == pytest.approx(-0.6 + 0.5 * 0.6 * (shares - 0.5), abs=0.003)
    assert not y.any()
    assert abs(np.corrcoef(x, yaw)[0, 1]) < 0.02


@pytest.mark.parametrize("direction", [0.0, math.pi / 2, math.pi, -2.0])
def test_omnidirectional_has_nav2s_variances_over_a_quarter_metre_in_any_direction(direction):
    (a1, a2, a3, a4), a5, cos, sin = ALPHAS.values(), 0.1, math.cos(direction), math.sin(direction)
    x, y, yaw = moved("omnidirectional", (0.25 * cos, 0.25 * sin, 0.25), alpha5=a5, **ALPHAS).T
    along, across = x * cos + y * sin, y * cos - x * sin
    assert [along.mean(), across.mean(), yaw.mean()] == pytest.approx([0.25, 0, 0.25], abs=0.003)
    assert [along.var(), across.var(), yaw.var()] == pytest.approx(np.array([a3 + a4, a5 + a4, a1 + a2]) / 16, rel=0.04)


def test_omnidirectional_spreads_the_same_however_often_it_updates():
    once, often = (moved("omnidirectional", (0.0, 2 / n, 0.0), times=n, **ALPHAS).var(axis=0) for n in (1, 20))
    assert often == pytest.approx(once, rel=0.06)


def test_omnidirectional_keeps_some_noise_when_every_alpha_is_zero():
    assert (moved("omnidirectional", (0.0, 1.0, 0.0), **dict.fromkeys(NOISES, 0)).std(axis=0) > 0.01).all()
