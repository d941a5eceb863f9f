"""Lidar odometry, against the simulator's truth and against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import Settings
from pf_localization.geometry import IDENTITY, between, compose, transform_points
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.odometry.free_space import FreeSpace
from pf_localization.odometry.lidar import LidarOdometry
from pf_localization.odometry.local_map import CAPACITY, HORIZON
from pf_localization.sensors.laser.outline import KIND, NORMAL_X, NORMAL_Y, SOLID, WIDTH, outline
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.crowd import Crowd
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

SETTINGS = Settings()
WHEELS = DifferentialMotion(SETTINGS)
ROOM = FloorPlan(room(0, 0, 6, 4))


class Follower:
    def __init__(self, robot, wheels=True, change=lambda scan: scan):
        self.robot, self.wheels, self.change, self.lidar = robot, wheels, change, LidarOdometry()
        self.start, self.odometry, self.motions = robot.pose, robot.odometry, []
        self.step()

    def step(self):
        step, self.odometry = between(self.odometry, self.robot.odometry), self.robot.odometry
        rays = clean(self.change(self.robot.scan()), SETTINGS)
        wheels = step if self.wheels else None
        self.motions.append(
            self.lidar.follow(rays, outline(rays.origin, rays.ends), wheels, WHEELS.variances(step), 0.1)
        )
        return self.motions[-1]

    def follow(self, route, **options):
        for _ in self.robot.follow(route, **options):
            self.step()
        return self

    @property
    def error(self):
        return math.dist(compose(self.start, self.lidar.pose)[:2], self.robot.pose[:2])


def test_walls_are_solid_and_their_normals_face_the_sensor():
    rays = clean(Orazio(ROOM, (2.0, 1.5, 0.0)).scan(), SETTINGS)
    patches = outline(rays.origin, rays.ends).patches
    solid = patches[patches[:, KIND] == SOLID]
    assert patches[:, WIDTH].sum() == pytest.approx(20, rel=0.1)
    assert len(solid) > 0.75 * len(patches)
    x, y = transform_points((2.0, 1.5, 0.0), solid).T
    inward = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])[np.argmin([x, 6 - x, y, 4 - y], axis=0)]
    assert np.percentile((solid[:, [NORMAL_X, NORMAL_Y]] * inward).sum(axis=1), 5) > 0.98


@given(st.floats(-3, 9), st.floats(-2, 6))
def test_free_space_agrees_with_the_room(x, y):
    rays = clean(Orazio(ROOM, (2.0, 1.5, 0.7)).scan(), SETTINGS)
    away = np.subtract((x, y), (2.0, 1.5))
    patch = np.array([[x, y, *(-away / (np.hypot(*away) + 1e-9))]])
    free = FreeSpace(rays.origin, rays.ends).holds(patch, between((2.0, 1.5, 0.7), IDENTITY))[0]
    depth = min(x, 6 - x, y, 4 - y)
    assert free if depth > 0.4 else not (free and depth < 0)


@pytest.mark.parametrize("wheels", [True, False])
def test_it_drifts_far_less_than_the_wheels_and_never_breaks(wheels):
    follower = Follower(Orazio(OFFICE, START), wheels).follow(ROUTE)
    assert follower.error < 0.1 < 0.5 < math.dist(compose(START, follower.robot.odometry)[:2], follower.robot.pose[:2])
    assert not any(motion.broke for motion in follower.motions)


@pytest.mark.parametrize("seed", range(3))
def test_people_who_walk_along_do_not_hold_it_back(seed):
    follower = Follower(Orazio(OFFICE, START, seed=seed), change=Crowd(14, seed).hide).follow(ROUTE[:2])
    assert follower.error < 0.15
    assert not any(motion.broke for motion in follower.motions)


def test_a_bare_corridor_says_nothing_lengthwise():
    robot = Orazio(FloorPlan(room(0, 0, 60, 2)), (20.0, 1.0, 0.0), lidar=Lidar(reach=6))
    motions = Follower(robot).follow([(25, 1)]).motions[5:]
    along, across, _ = sum(motion.covariance for motion in motions).diagonal()
    assert along == pytest.approx(sum(WHEELS.variances(motion.step)[0] for motion in motions), rel=0.2)
    assert across < along / 4


@pytest.mark.parametrize("place", [(8.3, 6.0, 2.0), (2.0, 6.0, -1.0), (6.0, 1.5, 1.0)])
def test_scans_from_elsewhere_are_odd_at_once_and_a_break_after_a_second(place):
    follower = Follower(Orazio(OFFICE, START)).follow([(3, 2)])
    follower.robot.teleport(place)
    motions = [follower.step() for _ in range(15)]
    assert motions[0].odd and not motions[0].broke
    assert sum(bool(motion.broke) for motion in motions[:12]) == 1
    assert not motions[-1].odd


def test_a_pallet_that_arrives_is_no_break():
    follower = Follower(Orazio(OFFICE, START)).follow([(3, 2)])
    follower.robot.world = OFFICE.with_boxes([Box(2.0, 2.0, 0.2, 2.0)])
    assert not any(follower.step().broke for _ in range(20))


def test_it_is_bounded_and_forgets_what_lies_behind():
    posts = [Box(x, 1.0 + x % 3, 0.6, 0.6) for x in range(2, 60, 2)]
    robot = Orazio(FloorPlan([*room(0, 0, 60, 9), *posts]), (2.0, 6.0, 0.0), lidar=Lidar(reach=6))
    follower = Follower(robot).follow([(50, 6)], speed=1.5)
    patches = follower.lidar.registration.local_map.patches
    assert 50 < len(patches) <= CAPACITY
    assert patches[:, 0].min() > follower.lidar.pose[0] - HORIZON - 6.5
