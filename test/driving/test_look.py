"""The look around, with no localizer: where it goes, and that it touches nothing."""

import math

import numpy as np
import pytest

from pf_localization.driving.look import Look
from pf_localization.driving.outline import Outline
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints
from pf_localization.geometry import IDENTITY, transform_points
from pf_localization.sim import dimensions
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

DT = 0.1
ROUND = Outline.circle(dimensions.RADIUS)


def look(robot, seconds, viewpoints=None, outline=ROUND, wheels_turn=True):
    """Returns the true poses and the commands."""
    surroundings = Surroundings(outline)
    drive = Look(DrivingSettings(), surroundings, viewpoints or Viewpoints())
    poses, commands = [], []
    for _ in range(round(seconds / DT)):
        surroundings.add_odometry(robot.time, robot.odometry)
        surroundings.add_scan(robot.time, robot.scan(), robot.odometry)
        commands.append(drive.step(robot.time, DT))
        robot.drive(commands[-1].speed if wheels_turn else 0.0, commands[-1].turn_rate, DT)
        poses.append(robot.pose)
    return np.array(poses), np.array(commands)


def twin_corridors(side):
    """They differ only by a box, which is out of sight from their middles."""
    return FloorPlan([*room(-15, -1, 15, 1), *room(-15, 4, 15, 6), Box(side * 5, 5.6, 2.5, 0.8)])


@pytest.mark.parametrize("side", [1, -1])
def test_it_heads_for_what_tells_the_rivals_apart(side):
    plan, viewpoints = twin_corridors(side), Viewpoints()
    viewpoints.set_map(plan.grid())
    viewpoints.set_rivals(np.array([[0, 0, math.pi / 2], [0, 5, math.pi / 2]]), IDENTITY)
    poses, _ = look(Orazio(plan, (0, 0, math.pi / 2), lidar=Lidar(reach=3.5)), 20, viewpoints)
    assert side * poses[-1, 0] > 2


def test_the_contrast_is_the_share_of_exact_rays_that_differ():
    plan, viewpoints = twin_corridors(1), Viewpoints()
    viewpoints.set_map(plan.grid())
    viewpoints.set_rivals(np.array([[0, 0, 0], [0, 5, 0.0], [math.nan, 0, 0]]), (10, 0, 0))
    outlook = viewpoints.rate(np.array([[7.0, 0], [15.0, -0.3], [15.0, 0.6]]), reach=3.5)
    angles = np.linspace(0, math.tau, 2400)
    one, other = (np.minimum(plan.cast(5, y, angles), 3.5) for y in (-0.3, 4.7))
    assert outlook.contrast[:2] == pytest.approx([0, np.mean(np.abs(one - other) > 0.3)], abs=0.07)
    assert outlook.on_floor.tolist() == [1, 1, 0.5]


@pytest.mark.parametrize(("driven", "expected"), [(0.0, True), (0.7, True), (1.4, False)])
def test_a_robot_is_in_a_mapped_obstacle_until_it_has_driven_clear(driven, expected):
    viewpoints = Viewpoints()
    viewpoints.set_map(FloorPlan([*room(-3, -3, 3, 3), Box(0, 0, 1, 1)]).grid())
    viewpoints.set_rivals(np.array([[0, 0, math.pi / 2]]), (5, 5, 0))
    assert viewpoints.is_in_a_mapped_obstacle((5 + driven, 5, 0), radius=0.3) == expected


def test_with_nothing_to_go_by_it_keeps_its_direction_along_a_corridor():
    poses, _ = look(Orazio(FloorPlan(room(-30, -1, 30, 1)), (0, 0, 1.0), lidar=Lidar(reach=3.5)), 60)
    assert abs(poses[-1, 0]) > 8


@pytest.mark.parametrize("degrees", [360, 180, 70])
def test_it_gets_about_the_office_slowly_and_touches_nothing(degrees):
    robot = Orazio(OFFICE, START, lidar=Lidar(field_of_view=math.radians(degrees), beams=degrees))
    poses, commands = look(robot, 100)
    assert np.ptp(poses[:, :2], axis=0).max() > 4
    assert robot.bumps == 0 and commands[:, 0].min() >= 0 and commands[:, 0].max() <= 0.2


def test_a_rectangle_does_not_turn_in_a_passage_that_is_too_narrow():
    plan = FloorPlan([*room(-1, -3, 7, 3), Box(0.5, 1.7, 3, 2.6), Box(0.5, -1.7, 3, 2.6)])
    corners = np.array([[0.5, 0.25], [0.5, -0.25], [-0.3, -0.25], [-0.3, 0.25]])
    poses, _ = look(Orazio(plan, IDENTITY), 60, outline=Outline.around(str(corners.tolist())))
    assert poses[:, 0].max() > 4
    assert min(plan.clearance(*corner) for pose in poses for corner in transform_points(pose, corners)) > 0


def test_it_does_not_drive_where_no_lidar_points():
    rear_lidar = Lidar(field_of_view=math.pi, mount=(0.0, 0.0, math.pi))
    _, commands = look(Orazio(OFFICE, START, lidar=rear_lidar), 20)
    assert not commands[:, 0].any()


@pytest.mark.parametrize("blank", [math.nan, 0.0, -math.inf])
def test_it_does_not_drive_towards_a_wall_that_returns_no_ray(blank):
    robot = Orazio(FloorPlan(room(-2, -2, 0.6, 2)), IDENTITY)
    true_scan = robot.scan

    def scan():
        made = true_scan()
        bearings = robot.pose[2] + made.angle_min + made.angle_increment * np.arange(len(made.ranges))
        made.ranges[np.cos(bearings) > 0.5] = blank
        return made

    robot.scan = scan
    poses, _ = look(robot, 40)
    assert robot.bumps == 0 and np.ptp(poses[:, :2], axis=0).max() > 1


def test_a_leg_that_something_else_forbids_is_given_up_for_another():
    poses, _ = look(Orazio(OFFICE, START), 40, wheels_turn=False)
    assert np.ptp(np.unwrap(poses[:, 2])) > 0.5


def test_a_robot_that_is_boxed_in_stands():
    _, commands = look(Orazio(FloorPlan(room(-0.4, -0.4, 0.4, 0.4)), IDENTITY), 5)
    assert not commands.any()
