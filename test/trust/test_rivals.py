import math

import numpy as np
import pytest
from scipy.special import logsumexp
from trust.stub_observation import Bell

from pf_localization.geometry import IDENTITY
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.observation import Candidates
from pf_localization.trust.prior import Prior, anywhere
from pf_localization.trust.rivals import Rivals, weigh
from pf_localization.trust.window import Frame

HERE, TWIN, ELSEWHERE = (1.0, 0.0, 0.0), (11.0, 0.0, 0.0), (21.0, 0.0, 0.0)


def candidates(*poses):
    return Candidates(np.array(poses), np.tile(diagonal(0.1, 0.05), (len(poses), 1, 1)))


def frame(observation, metres_back=0.0, weight=1.0):
    return Frame(observation, (-metres_back, 0.0, 0.0), 0.0, 0.0, 0.0, weight)


def test_twins_are_even_and_each_is_the_others_rival():
    rivals = weigh(candidates(ELSEWHERE, HERE, TWIN), [frame(Bell(HERE, TWIN, height=9))], Prior())
    assert rivals.log_odds == pytest.approx(anywhere(Bell.area) + np.array([9, 9, -5]))
    standing = rivals.standing(HERE)
    assert standing.rivalry == pytest.approx(0, abs=1e-3)
    assert standing.distance == 10
    assert standing.scatter[0, 0] == pytest.approx(10**2 / 2, rel=1e-3)


def test_a_keyframe_tells_them_apart_by_its_weight():
    frames = [frame(Bell(HERE, TWIN, height=9)), frame(Bell(IDENTITY, height=7), metres_back=1, weight=0.25)]
    rivals = weigh(candidates(TWIN, HERE), frames, Prior())
    assert rivals.best().pose == HERE
    assert rivals.standing(HERE).rivalry == pytest.approx(0.25 * (-5 - 7))


def test_so_does_a_prior():
    prior = Prior(Place(TWIN, diagonal(0.5, 0.2)), math.log(100))
    rivals = weigh(candidates(HERE, TWIN), [frame(Bell(HERE, TWIN, height=9))], prior)
    assert rivals.best().pose == TWIN
    assert rivals.is_favoured


def test_one_place_that_is_proposed_twice_is_no_rival_of_itself():
    rivals = weigh(candidates(HERE, (1.02, 0.0, 0.0)), [frame(Bell(HERE, height=9))], Prior())
    assert len(rivals.poses) == 1
    assert rivals.standing(HERE).rivalry == -math.inf


def test_the_better_chance_does_the_likelier_is_none_of_these():
    def standing(*log_odds):
        return Rivals.unrecorded(*candidates(HERE, TWIN, ELSEWHERE), np.zeros(3), np.array(log_odds)).standing(HERE)

    assert standing(5.0, 2.0, 1.0).rivalry == pytest.approx(logsumexp([2, 1]) - 5)
    assert standing(5.0, 2.0, 1.0).none > standing(5.0, -8.0, -9.0).none


def test_samples_show_the_weights():
    rivals = Rivals.unrecorded(*candidates(HERE, TWIN), np.zeros(2), np.log([3.0, 1.0]))
    poses, weights = rivals.sampled(1000)
    assert weights[poses[:, 0] < 6].sum() == pytest.approx(0.75, abs=0.002)


def test_evidence_that_has_left_the_window_still_counts_up_to_a_bound():
    def weighed(*log_odds):
        return Rivals.unrecorded(*candidates(HERE, TWIN), np.zeros(2), np.array(log_odds))

    corner, corridor = weighed(3.0, -1.0), weighed(0.0, 0.0)
    forgetful, mindful = corridor.standing(HERE), corridor.with_record_of(corner, 0.5).standing(HERE)
    assert (forgetful.rivalry, mindful.rivalry) == pytest.approx((0, -2))
    assert forgetful.none == mindful.none

    for _ in range(20):
        corner = weighed(3.0, -1.0).with_record_of(corner, 0.5)
    bounded = corridor.with_record_of(corner, 0.0)
    assert (bounded.standing(HERE).rivalry, bounded.standing(TWIN).rivalry) == pytest.approx((-4, 4))
