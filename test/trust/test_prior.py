import math

import numpy as np
import pytest

from pf_localization.motion.step import Step
from pf_localization.particles.place import Place, diagonal
from pf_localization.trust.prior import Prior, anywhere


def test_all_places_on_a_map_add_up_to_one():
    places = 200 / 0.5**2 * 360 / 15
    assert math.exp(anywhere(200)) * places == pytest.approx(1, rel=0.01)
    assert Prior().at(np.zeros((2, 3)), 200).tolist() == [anywhere(200)] * 2


def test_the_places_around_a_vague_pose_add_up_to_its_odds():
    steps = np.arange(-12, 13)
    lattice = np.stack(np.meshgrid(0.5 * steps, 0.5 * steps, 0.26 * steps), axis=-1).reshape(-1, 3)
    prior = Prior(Place((0.0, 0.0, 0.0), diagonal(1.0, 0.5)), math.log(100))
    assert np.exp(prior.near_log_odds(lattice)).sum() == pytest.approx(100, rel=0.06)


def test_odometry_carries_it_and_far_places_keep_their_chance():
    prior = Prior(Place((0.0, 0.0, math.pi / 2), diagonal(0.1, 0.05)), 5.0).moved(Step((3, 0, 0), diagonal(0.1, 0.01)))
    left, reached, far = prior.at(np.array([(0, 0, math.pi / 2), (0, 3, math.pi / 2), (50, 0, 0)]), 200)
    assert reached > left + 5
    assert far == pytest.approx(anywhere(200))
