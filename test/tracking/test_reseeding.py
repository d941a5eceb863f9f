"""The classic recoveries: their formulas, and that each finds a robot that was carried off."""

import math

import numpy as np
import pytest

from pf_localization import Localizer, Settings
from pf_localization.settings import PARAMETERS
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.tracking.reseeding import RESEEDERS


def shares(model, likelihoods_per_ray, **values):
    reseeder = RESEEDERS[model](Settings(independent_beams=10, **values))
    return [reseeder.share(10 * math.log(each) if each else -math.inf) for each in likelihoods_per_ray]


def test_every_choice_has_a_model():
    assert {"search", "none", *RESEEDERS} == set(PARAMETERS["recovery_model"].choices)


def test_the_random_share_is_fixed():
    assert shares("random_share", [0.9, 0.0], recovery_random_share=0.25) == [0.25, 0.25]


def test_a_sudden_drop_restarts_once():
    assert shares("restart", [0.8, 0.8, 0.41, 0.8, 0.3, 0.2, 0.2, 0.0, 0.0]) == [0, 0, 0, 0, 1, 0, 0, 1, 0]


def test_a_slow_decline_does_not_restart():
    assert not any(shares("restart", np.geomspace(0.9, 0.1, 500)))


def test_averages_follow_their_closed_form_after_a_drop():
    found = shares("averages", [0.8] * 100 + [0.2] * 30, recovery_alpha_slow=0.01, recovery_alpha_fast=0.2)
    since = np.arange(1, 31)
    assert found[:100] == pytest.approx([0] * 100)
    assert found[100:] == pytest.approx(1 - (0.2 + 0.6 * 0.8**since) / (0.2 + 0.6 * 0.99**since))


@pytest.mark.parametrize(("slow", "fast"), [(0, 0), (0, 0.1), (0.001, 0)])
def test_a_rate_of_zero_means_no_recovery(slow, fast):
    assert not any(shares("averages", [0.8] * 50 + [0.1] * 50, recovery_alpha_slow=slow, recovery_alpha_fast=fast))


def test_averages_take_a_cloud_that_is_all_impossible():
    assert shares("averages", [0.0, 0.0, 0.5]) == [0, 0, 0]


@pytest.mark.parametrize("model", ["none", *RESEEDERS])
def test_a_robot_that_is_carried_off_is_found_again_only_with_a_recovery(model):
    soft = {"sigma_hit": 0.2, "independent_beams": 6}  # so that some random particle is near enough to fit
    settings = Settings(recovery_model=model, global_search=False, max_particles=50_000, random_seed=1, **soft)
    localizer, robot = Localizer(OFFICE.grid(), settings=settings), Orazio(OFFICE, START)
    localizer.set_pose(START)

    def errors(route):
        return [
            math.dist(localizer.update(robot.odometry, robot.scan()).pose[:2], pose[:2])
            for pose in robot.follow(route, dt=0.3)
        ]

    assert max(errors(ROUTE[:2])) < 0.3
    robot.teleport((2.0, 6.0, -math.pi / 2))
    assert (errors([(2.0, 2.0), (6.0, 2.0)])[-1] < 0.3) == (model != "none")
