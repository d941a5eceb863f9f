"""Everyday troubles, in which a healthy robot must neither stop nor slip."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes.scene import OFFICE_GRID, Scene

from pf_localization import GridMap, LandmarkMap, Localizer, Status
from pf_localization.geometry import compose
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Drift
from pf_localization.sim.sensors import Lidar

# Lengthwise, only its ends and a cupboard every 12 m fix the pose.
CORRIDOR = FloorPlan([*room(0, 0, 50, 2.4), *(Box(x, 2.25, 0.6, 0.3) for x in range(3, 50, 12))])


def corridor(start=(2.0, 1.0, 0.0), **settings):
    return Scene(CORRIDOR, start, robot={"lidar": Lidar(reach=6)}, **settings).stand(1)


def among(scene, boxes):
    """From now on, the lidar also sees the boxes that this gives for the robot."""

    def read():
        scene.robot.world = CORRIDOR.with_boxes(boxes(scene.robot))
        return [scene.robot.scan()]

    scene.read = read
    return scene


def altered(scene, change):
    """`change` gets each scan and its number."""
    scene.read = lambda: [change(scene.robot.scan(), len(scene.estimates))]
    return scene


def cart_behind(robot):
    x, y, yaw = compose(robot.pose, (-1.0, 0.0, 0.0))
    return [Box(x, y, 1.0, 1.2, yaw)]


def test_a_towed_cart():
    among(corridor(), cart_behind).follow([(45, 1.0)], speed=0.8).assert_tracked(median=0.1, worst=0.4)


def test_a_cart_that_passes_a_parked_robot():
    scene = corridor((7.5, 0.5, 0.0))
    among(scene, lambda robot: [Box(3 + 0.5 * robot.time, 1.5, 1.6, 0.9)]).stand(25)
    scene.assert_tracked(median=0.1, worst=0.3)


def test_a_lidar_that_sees_the_floor():
    def tilted(scan, _):
        ahead = np.cos(scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))
        return replace(scan, ranges=np.minimum(scan.ranges, 3.0 / np.maximum(ahead, 1e-6)))

    altered(corridor(), tilted).follow([(45, 1.0)], speed=0.8).assert_tracked(median=0.1, worst=0.4)


@pytest.mark.parametrize("garble", [lambda ranges: np.roll(ranges, 70), lambda ranges: ranges * 0.4, np.flip])
@pytest.mark.parametrize("in_a_row", [1, 3])
def test_garbled_scans(garble, in_a_row):
    def garbled(scan, number):
        return replace(scan, ranges=garble(scan.ranges)) if number % 40 >= 40 - in_a_row else scan

    altered(Scene(), garbled).follow(ROUTE[:3]).assert_tracked(worst=0.3)


def test_a_scan_that_is_sent_again_and_again():
    scene = Scene().drive(0.3, 0, 1)
    frozen = scene.robot.scan()
    altered(scene, lambda scan, _: replace(frozen, stamp=scan.stamp)).drive(0.3, 0, 4)
    assert "the same scan" in scene.last.trouble
    altered(scene, lambda scan, _: scan).stand(1).assert_tracked(median=0.1, worst=0.2)
    assert not scene.last.trouble


def test_landmarks_still_count_after_the_lidar_has_died_on_a_garbled_scan():
    scene = Scene(maps=[OFFICE_GRID, LandmarkMap(OFFICE.landmarks)]).stand(1)
    altered(scene, lambda scan, _: replace(scan, ranges=np.roll(scan.ranges, 70))).stand(0.1)
    scene.read = lambda: [scene.robot.sightings()]
    scene.robot.teleport((8.3, 6.0, 2.0))
    scene.drive(0, 0.5, 20).assert_found(within=0.1)


def test_odometry_that_comes_twice_a_second():
    scene = Scene()
    for number, truth in enumerate(scene.robot.follow(ROUTE[:3])):
        if number % 5 == 0:
            odometry = scene.robot.odometry
        scene.estimates.append(scene.localizer.update(odometry, scene.robot.scan()))
        scene.truths.append(truth)
    scene.assert_tracked(median=0.05, worst=0.3)


def test_wheels_that_have_proved_good_carry_it_through_a_tunnel():
    posts = [Box(x, 2.2, 0.4, 0.4) for x in (*range(1, 30, 2), *range(66, 80, 2))]
    robot = {"lidar": Lidar(reach=4), "drift": Drift(left_scale=1.02, right_scale=1.02)}
    scene = Scene(FloorPlan([*room(0, 0, 80, 2.4), *posts]), (2.0, 1.0, 0.0), robot=robot)
    scene.follow([(75, 1.0)], speed=1.0).assert_tracked(median=0.1, worst=0.5)


def test_with_lidar_odometry_off_the_pose_follows_the_wheels():
    """A cart then moves nothing at all."""
    scene = corridor((9.0, 0.5, 0.0), lidar_odometry=False)
    among(scene, lambda robot: [Box(5 + 0.5 * robot.time, 1.5, 1.6, 0.9)]).stand(15)
    assert scene.localizer._odometry.pose == pytest.approx((0, 0, 0), abs=1e-9)
    Scene(lidar_odometry=False).follow(ROUTE).assert_tracked()


@pytest.mark.parametrize("speed", [0.5, 1.5])
def test_with_no_wheels_a_start_in_motion_is_no_kidnapping(speed):
    scene = Scene()
    for _ in range(round(10 / speed)):
        scene.estimates.append(scene.localizer.update(None, scene.robot.scan()))
        scene.truths.append(scene.robot.pose)
        scene.robot.drive(speed, 0.3, 0.2)
    scene.assert_tracked(worst=0.15)


@pytest.mark.parametrize("seconds_early", [0.1, 1, 5])
def test_in_a_shut_lift_a_pose_may_come_before_its_floors_map(seconds_early):
    """The cabin is at another place on each map, and its door is drawn open."""
    floor = FloorPlan([*room(0, 0, 12, 8), wall(0, 2, 2, 2), wall(2, 0, 2, 0.4), wall(2, 1.6, 2, 2)])
    grid = floor.grid(unknown_outside=True)
    upstairs = (30.0, -4.0, math.pi / 2)
    scene = Scene(floor.with_boxes([wall(2, 0, 2, 2)]), (1.0, 1.0, 0.0), maps=[grid]).stand(2)
    scene.localizer.set_pose(compose(upstairs, scene.robot.pose))
    old = scene.stand(seconds_early).localizer
    scene.localizer = Localizer(GridMap(grid.cells, 0.05, compose(upstairs, grid.origin)), settings=old.settings)
    scene.localizer.continue_from(old)
    scene.forget().stand(2)
    assert scene.statuses == {Status.TRACKING}
    assert scene.last.pose == pytest.approx(compose(upstairs, scene.robot.pose), abs=0.05)


def test_the_confidence_is_high_only_while_the_pose_is_right():
    scene = Scene().follow([(3.5, 2.0)])
    assert min(estimate.confidence for estimate in scene.estimates) > 0.99
    scene.configure(recovery_model="none")
    scene.robot.teleport((START[0] + 6.3, 6.0, 2.0))
    assert scene.stand(3).last.confidence < 0.05
