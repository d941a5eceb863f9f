import math

import numpy as np
import pytest

from pf_localization import Settings
from pf_localization.geometry import IDENTITY
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.step import Step
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.particles.place import Place, offsets
from pf_localization.sim.orazio import arc

A1, A2, A3, A4 = 0.02, 0.005, 0.03, 0.01
MOTION = DifferentialMotion(Settings(alpha1=A1, alpha2=A2, alpha3=A3, alpha4=A4))


def cloud(step, times=1, start=IDENTITY):
    particles, noise = Particles(np.tile(start, (40_000, 1))), Noise(0)
    for _ in range(times):
        MOTION.move(particles, step, noise)
    return particles.poses()


@pytest.mark.parametrize("distance", [2.0, -2.0])
@pytest.mark.parametrize("updates", [1, 8, 400])
def test_a_straight_drive_has_the_moments_of_a_random_walk_at_any_rate(distance, updates):
    poses = cloud((distance / updates, 0.0, 0.0), updates)
    heading, along = 2 * A2 * 0.25 * 2, A3 * 0.25 * 2
    coupling, across = heading * distance / 2, heading * distance**2 / 3 + along / 4
    assert poses.mean(axis=0) == pytest.approx([distance, 0, 0], abs=0.006)
    expected = np.array([[along, 0, 0], [0, across, coupling], [0, coupling, heading]])
    assert np.cov(poses.T) == pytest.approx(expected, rel=0.04, abs=3e-4)


@pytest.mark.parametrize("updates", [1, 100])
def test_turning_on_the_spot(updates):
    poses = cloud((0.0, 0.0, -1.5 / updates), updates)
    assert poses.mean(axis=0) == pytest.approx([0, 0, -1.5], abs=0.002)
    assert poses.var(axis=0) == pytest.approx(np.array([A4, A4, A1]) * 0.25 * 1.5, rel=0.04)


def test_a_sideways_shuffle_of_a_millimetre_adds_next_to_no_noise():
    assert cloud((0.0, 0.001, 0.0)).std(axis=0).max() < 0.003


def test_at_nav2s_step_an_alpha_gives_nav2s_variance():
    driven, turned = cloud((0.25, 0.0, 0.0)).var(axis=0), cloud((0.0, 0.0, 0.25)).var(axis=0)
    assert [driven[0], driven[2]] == pytest.approx([A3 * 0.25**2, 2 * A2 * 0.25**2], rel=0.04)
    assert [turned[0], turned[2]] == pytest.approx([A4 * 0.25**2, A1 * 0.25**2], rel=0.04)


@pytest.mark.parametrize("step", [arc(0.3, 0.4), arc(-0.3, 0.2)])
def test_a_carried_gaussian_agrees_with_the_particles(step):
    place = Place((1.0, 2.0, math.pi - 0.5), np.zeros((3, 3)))
    poses = cloud(step, 4, place.pose)
    for _ in range(4):
        place = Step(step, MOTION.covariance(step)).carried(place)
    errors = offsets(poses, place.pose)
    assert errors.mean(axis=0) == pytest.approx(np.zeros(3), abs=0.005)
    assert np.cov(errors.T) == pytest.approx(place.covariance, abs=6e-4, rel=0.2)  # it also allows for a scale error
