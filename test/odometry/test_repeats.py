import numpy as np

from pf_localization import Scan
from pf_localization.odometry.repeats import Repeats


def scan(value, sensor=""):
    return Scan(np.array([value, np.nan, 2.0]), 0.0, 0.1, sensor=sensor)


def test_the_same_ranges_are_stale_once_the_wheels_have_moved():
    repeats = Repeats()
    stale = [repeats.is_stale(scan(1.0), (x, 0.0, 0.0)) for x in (0.0, 0.0, 0.02, 0.04, 1.0)]
    assert stale == [False, False, False, True, True]
    assert not repeats.is_stale(scan(1.001), (2.0, 0.0, 0.0))


def test_each_lidar_is_held_against_its_own():
    repeats = Repeats()
    assert not repeats.is_stale(scan(1.0, "front"), (0.0, 0.0, 0.0))
    assert not repeats.is_stale(scan(1.0, "rear"), (1.0, 0.0, 0.0))
    assert repeats.is_stale(scan(1.0, "front"), (2.0, 0.0, 0.0))
