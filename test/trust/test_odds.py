import numpy as np
import pytest
from scipy.special import logsumexp

from pf_localization import fitted
from pf_localization.sensors.observation import LOG_SHARES
from pf_localization.trust.odds import CEILING, Odds

LIDAR = ("lidar", "")
GOOD = [3.0, 2.0, 1.0]
BAD = [-9.0, -8.0, -7.0]


def after(odds, evidence, count, moving=True, source=LIDAR):
    for _ in range(count):
        odds.add(source, evidence, moving, {LIDAR, source})
    return odds.log


def test_a_robot_that_stands_counts_its_view_once():
    expected = 1 + logsumexp(np.add(GOOD, LOG_SHARES))
    assert after(Odds(1.0), GOOD, 1, moving=False) == pytest.approx(expected, abs=0.01)
    assert after(Odds(1.0), GOOD, 500, moving=False) == pytest.approx(expected, abs=0.01)


def test_each_keyframe_adds_its_fitted_share():
    expected = logsumexp(np.multiply(GOOD, 1 + 4 * fitted.KEYFRAME_WEIGHT) + LOG_SHARES)
    assert after(Odds(0.0), GOOD, 5) == pytest.approx(expected, abs=0.01)


def test_one_bad_reading_changes_nothing():
    odds = Odds(0.0)
    before = after(odds, GOOD, 3, moving=False)
    assert after(odds, BAD, 1, moving=False) == before


def test_a_proven_pose_is_refuted_by_the_way_and_not_by_the_time():
    assert after(Odds(CEILING), BAD, 1000, moving=False) > 0
    odds = Odds(CEILING)
    after(odds, GOOD, 1000)
    assert after(odds, BAD, 30) < 0


def test_a_pose_that_fits_again_gains_at_once():
    odds = Odds(CEILING)
    worst = after(odds, BAD, 6)
    assert after(odds, GOOD, 2) > worst + 2


def test_two_sensors_both_count():
    odds = Odds(0.0)
    after(odds, GOOD, 1, moving=False)
    both = after(odds, GOOD, 1, moving=False, source=("landmarks", ""))
    assert both == pytest.approx(logsumexp(np.multiply(GOOD, 2) + LOG_SHARES), abs=0.01)
