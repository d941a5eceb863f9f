from dataclasses import replace

import numpy as np
import pytest
from doctor.patient import drive
from doctor.troubles import tilted, towing
from hypothesis import given, settings
from hypothesis import strategies as st

from pf_localization import Settings
from pf_localization.doctor.obstructions import Floor, Load, Obstructions
from pf_localization.geometry import as_matrix
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.floor_plan import FloorPlan, wall
from pf_localization.sim.orazio import Orazio


def found(readings):
    obstructions = Obstructions()
    for odometry, scan in readings:
        obstructions.add(odometry, clean(scan, Settings()))
    return obstructions.found()


def in_records(records):
    return found((each.odometry, each.scan) for each in records)


@settings(max_examples=8)
@given(st.floats(0.6, 1.3), st.floats(0.5, 1.2))
def test_a_cart_is_measured_and_its_mask_covers_its_corners(gap, width):
    (load,) = in_records(towing(drive(), gap, width))
    assert isinstance(load, Load) and not load.ahead
    assert load.distance == pytest.approx(gap, abs=0.03) and load.width == pytest.approx(width, abs=0.15)
    assert 0 < float(dict(load.finding().remedy.parameters)["laser_min_range"]) - np.hypot(gap, width / 2) < 0.25


@settings(max_examples=8)
@given(st.floats(1.5, 3.5))
def test_the_floor_is_measured(distance):
    (floor,) = in_records(tilted(drive(), distance))
    assert isinstance(floor, Floor) and floor.ahead and floor.distance == pytest.approx(distance, abs=0.05)


def test_the_tilt_follows_from_the_height():
    assert "2.9°" in Floor(4.0, True).finding(0.2).message and "°" not in Floor(4.0, True).finding(0.0).message


def test_ahead_is_the_bases_and_not_the_lidars():
    turned = [each._replace(scan=replace(each.scan, mount=as_matrix((0, 0, np.pi)))) for each in towing(drive())]
    assert [load.ahead for load in in_records(turned)] == [True]


@pytest.mark.parametrize("no_return", [np.inf, 3.0])
def test_a_corridor_is_no_obstruction_even_if_the_driver_gives_its_longest_range_for_no_return(no_return):
    robot = Orazio(FloorPlan([wall(-50, 1, 50, 1), wall(-50, 3, 50, 3)]), (0.0, 2.0, 0.0))
    scans = [(robot.odometry, robot.scan()) for _ in robot.follow([(15.0, 2.0)], speed=1.0)]
    assert not found(
        (pose, replace(scan, ranges=np.where(scan.ranges < 3, scan.ranges, no_return))) for pose, scan in scans
    )


def test_an_office_is_no_obstruction():
    assert not in_records(drive())


def test_a_wide_cart_in_an_empty_yard_is_not_the_floor():
    posts = [
        each._replace(scan=replace(each.scan, ranges=np.where(np.arange(240) == 120, 9.0, np.inf))) for each in drive()
    ]
    assert [type(each) for each in in_records(towing(posts, 1.5, 1.2))] == [Load]
