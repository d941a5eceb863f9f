import math

import numpy as np
import pytest

from pf_localization.geometry import between, compose, transform_points
from pf_localization.sim import dimensions
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import NO_DRIFT, Drift, Orazio
from pf_localization.sim.sensors import LandmarkSensor, Lidar

ROOM = FloorPlan(room(-5.05, -5.05, 5.05, 5.05))
EXACT = {"range_noise": 0, "bearing_noise": 0, "misses": 0, "false_sightings": 0}


def test_constant_speeds_drive_a_circle():
    robot = Orazio(ROOM, (0, 0, 0), drift=NO_DRIFT)
    for _ in range(3):
        robot.drive(1.0, 0.5, math.pi / 3)
    assert robot.pose == pytest.approx((2, 2, math.pi / 2))
    assert robot.odometry == pytest.approx(robot.pose)
    assert robot.velocity == pytest.approx((1.0, 0.5))


def test_unequal_wheels_bend_the_odometry():
    robot = Orazio(ROOM, (0, 0, 0), drift=Drift(left_scale=1.0, right_scale=1.03, slip=0))
    robot.drive(1, 0, 2)
    assert robot.odometry[2] == pytest.approx(0.06 / dimensions.WHEEL_SEPARATION)


@pytest.mark.parametrize("steps", [1, 10])
def test_slip_per_metre_does_not_depend_on_the_step(steps):
    def travel(seed):
        robot = Orazio(FloorPlan([]), (0, 0, 0), seed=seed, drift=Drift(left_scale=1, right_scale=1, slip=0.01))
        for _ in range(steps):
            robot.drive(1, 0, 1 / steps)
        return robot.odometry[0]

    assert np.std([travel(seed) for seed in range(300)]) == pytest.approx(0.01 / math.sqrt(2), rel=0.15)


def test_a_wall_stops_the_robot_but_lets_it_back_away():
    robot = Orazio(ROOM, (4, 0, 0))
    robot.drive(1, 0, 3)
    assert robot.pose == (4, 0, 0)
    for _ in range(200):
        robot.drive(1, 0, 0.01)
    assert robot.pose[0] == pytest.approx(5 - dimensions.RADIUS, abs=0.011)
    robot.drive(-1, 0, 1)
    assert robot.pose[0] < 4
    with pytest.raises(RuntimeError, match="blocks the way"):
        list(robot.follow([(6, 0)]))


def test_a_seed_repeats_a_run_whichever_sensors_are_read():
    def run(seed, read_landmarks):
        robot = Orazio(OFFICE, START, seed=seed)
        for _ in robot.follow(ROUTE[:1]):
            if read_landmarks:
                robot.sightings()
        return robot.odometry, robot.scan().ranges.tolist()

    assert run(1, True) == run(1, False) != run(2, False)


def test_odometry_does_not_notice_a_teleport():
    robot = Orazio(ROOM, (0, 0, 0))
    robot.teleport((1, 2, 3))
    assert (robot.pose, robot.odometry) == ((1, 2, 3), (0, 0, 0))


def test_the_lidar_measures_from_its_mount_within_its_limits():
    lidar = Lidar(mount=(0.5, 0, math.pi / 2), beams=4, noise=0, reach=6, range_min=1)
    scan = Orazio(ROOM, (4, 1, 0), lidar=lidar).scan()
    assert scan.ranges.tolist() == pytest.approx([6, -math.inf, 4, math.inf])


def test_the_lidar_has_the_noise_and_dropouts_asked_for():
    exact, noisy = (
        Orazio(ROOM, START, lidar=Lidar(beams=5000, noise=noise, dropouts=dropouts)).scan().ranges
        for noise, dropouts in [(0, 0), (0.02, 0.3)]
    )
    assert np.isinf(noisy).mean() == pytest.approx(0.3, abs=0.03)
    assert np.std((noisy - exact)[np.isfinite(noisy)]) == pytest.approx(0.02, rel=0.1)


def test_a_swept_scan_ends_at_the_moved_pose():
    lidar, sweep = Lidar(noise=0), (0.2, 0.0, 0.4)
    swept = Orazio(ROOM, START, lidar=lidar).scan(sweep).ranges
    first, last = (Orazio(ROOM, pose, lidar=lidar).scan().ranges for pose in (START, compose(START, sweep)))
    assert (swept[0], swept[-1]) == pytest.approx((first[0], last[-1]))


def test_landmarks_behind_too_far_or_hidden_are_not_seen():
    world = FloorPlan([Box(1, 2, 0.5, 0.2)], [(0, 3), (1, -1), (4, 9), (1, 3)])
    robot = Orazio(world, (1, 0, math.pi / 2), landmark_sensor=LandmarkSensor(**EXACT))
    seen = robot.sightings().points[:, :2]
    assert transform_points(compose(robot.pose, robot.landmark_sensor.mount), seen) == pytest.approx(np.array([[0, 3]]))


def test_misses_and_false_sightings_come_at_their_rates():
    sensor = LandmarkSensor(**{**EXACT, "misses": 0.25, "false_sightings": 2.0})
    robot = Orazio(FloorPlan([], [(3, 0)]), (0, 0, 0), landmark_sensor=sensor)
    points = np.vstack([robot.sightings().points for _ in range(1000)])
    real = np.isclose(points[:, 0], 3 - dimensions.CAMERA_X, atol=1e-9, rtol=0)
    assert (real.sum(), (~real).sum()) == pytest.approx((750, 2000), rel=0.07)


def test_the_route_is_clear_and_odometry_alone_loses_it():
    robot = Orazio(OFFICE, START)
    assert min(OFFICE.clearance(x, y) for x, y, _ in robot.follow(ROUTE)) > 0.5
    assert robot.pose[:2] == pytest.approx(ROUTE[-1])
    assert math.dist(between(START, robot.pose)[:2], robot.odometry[:2]) > 0.5
