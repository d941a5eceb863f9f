"""Wheels that stall, catch up or leap, and robots that really do stand."""

import math

import numpy as np
import pytest
from scenes.scene import Scene

from pf_localization import LandmarkMap, Status
from pf_localization.geometry import between, compose
from pf_localization.sim.crowd import Crowd
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.sensors import Lidar

CORRIDOR = FloorPlan(room(0, 0, 70, 2.5))


def corridor(plan=CORRIDOR, **lidar):
    return Scene(plan, (20.0, 1.2, 0.0), robot={"lidar": Lidar(reach=6, **lidar)})


def stall(scene, moves):
    """Returns the odometry that the wheels would have reported."""
    held = scene.robot.odometry
    counted = held
    for speed, turn_rate in moves:
        scene.robot.drive(speed, turn_rate, 0.1)
        counted, scene.robot.odometry = compose(counted, between(held, scene.robot.odometry)), held
        scene.sense()
    return counted


def test_a_robot_that_is_pushed_along_a_bare_corridor_is_given_away_by_its_swaying():
    scene = corridor().drive(0.5, 0, 2)
    stall(scene, [(0.5, 0.2 * math.cos(i / 2)) for i in range(60)])
    assert scene.last.status is Status.LOST
    assert scene.trusted_errors.max() < 0.5


@pytest.mark.parametrize("turn_rate", [1.5, -2.5])
def test_odometry_that_hangs_and_catches_up_counts_once_where_the_scan_cannot_check_it(turn_rate):
    scene = Scene(robot={"lidar": Lidar(field_of_view=1.2)}).drive(0.2, turn_rate, 1)
    scene.robot.odometry = stall(scene, [(0.2, turn_rate)] * 5)
    scene.drive(0.2, turn_rate, 1).assert_tracked(worst=0.15)


@pytest.mark.parametrize("people", [0, 6])
@pytest.mark.parametrize("noise", [0.01, 0.03])
def test_a_robot_that_stops_dead_in_a_bare_corridor_stays_trusted(noise, people):
    scene, crowd = corridor(noise=noise), Crowd(people, 1)
    scene.read = lambda: [crowd.hide(scene.robot.scan())]
    scene.drive(1.0, 0, 2).stand(120).assert_tracked(median=0.25, worst=0.3)


def test_the_wheels_are_followed_over_a_gap_in_the_data_between_places_that_look_alike():
    scene = corridor(CORRIDOR.with_boxes(Box(x, 2.3, 0.6, 0.4) for x in range(2, 70, 3))).drive(0.5, 0, 2)
    for _ in range(120):
        scene.robot.drive(0.5, 0, 0.1)
    scene.drive(0.5, 0, 4)
    assert scene.errors[-1] < 0.3
    assert scene.trusted_errors.max() < 0.5


def test_with_no_wheels_landmarks_show_the_motion_along_a_bare_corridor():
    along = np.cumsum(np.random.default_rng(0).uniform(1, 2, 40))
    plan = FloorPlan(room(0, 0, 70, 2.5), [(x, (0.05, 2.45)[i % 2]) for i, x in enumerate(along)])
    maps = [plan.grid(), LandmarkMap(plan.landmarks)]
    scene = Scene(plan, (20.0, 1.2, 0.0), maps=maps, robot={"lidar": Lidar(reach=6)})
    for truth in scene.robot.follow([(30, 1.2)]):
        scene.localizer.update(None, scene.robot.scan())
        scene.estimates.append(scene.localizer.update(None, scene.robot.sightings()))
        scene.truths.append(truth)
    scene.assert_tracked(median=0.2, worst=0.5)
