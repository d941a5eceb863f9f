from dataclasses import replace

import numpy as np
import pytest
from doctor.patient import drive

from pf_localization import Settings
from pf_localization.doctor.self_hits import SelfHits
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.orazio import Orazio


def body(readings):
    hits = SelfHits()
    for odometry, scan in readings:
        hits.add(odometry, clean(scan, Settings()))
    return hits.body()


@pytest.mark.parametrize("returns", [1.0, 0.5])
def test_two_posts_are_found_even_if_they_often_give_no_return(returns):
    rng, readings = np.random.default_rng(0), []
    for each in drive():
        ranges = each.scan.ranges.copy()
        for rays, distance in ((np.arange(30, 36), 0.15), (np.arange(200, 206), 0.3)):
            ranges[rays] = np.where(rng.random(6) < returns, rng.normal(distance, 0.01, 6), np.nan)
        readings.append((each.odometry, replace(each.scan, ranges=ranges)))
    found = body(readings)
    assert np.allclose(np.degrees(found.sectors), [(-135, -127.5), (120, 127.5)])
    assert found.share == 12 / 240 and 0.3 < found.farthest < 0.37


def test_a_wall_that_is_followed_is_not_the_robot():
    robot = Orazio(FloorPlan(room(0, 0, 20, 20)), (0.5, 0.5, 0.0))
    route = [(19.5, 0.5), (19.5, 19.5), (0.5, 19.5), (0.5, 0.5)]
    assert body((robot.odometry, robot.scan()) for _ in robot.follow(route, speed=2.0)) is None
