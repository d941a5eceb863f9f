"""The driver in a closed loop with the simulated Orazio and a perfect localizer."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pf_localization.driving.driver import Driver, State
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP, free_travel
from pf_localization.driving.waypoints import Waypoint
from pf_localization.errors import InputError
from pf_localization.estimate import Status
from pf_localization.geometry import compose, inverse, wrap
from pf_localization.readings import Scan
from pf_localization.sim import dimensions
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

DT = 0.05
HALL = FloorPlan(room(-6, -6, 6, 6))


class Loop:
    def __init__(self, route, world=HALL, delay=0, **options):
        self.robot = Orazio(world, (0, 0, 0), lidar=Lidar(beams=120))
        self.driver = Driver(DrivingSettings(**options), route)
        self.driver.status = Status.TRACKING
        self.commands, self.silent = [STOP], None
        self._on_the_way = deque([STOP] * round(delay / DT))

    def run(self, seconds, until=None):
        robot, driver = self.robot, self.driver
        for _ in range(round(seconds / DT)):
            if self.silent != "odometry":
                driver.add_odometry(robot.time, robot.odometry)
            if self.silent != "scan":
                driver.add_scan(robot.time, robot.scan())
            if self.silent != "map to odom":
                driver.add_correction(robot.time, compose(robot.pose, inverse(robot.odometry)))
            self.commands.append(driver.step(robot.time))
            self._on_the_way.append(self.commands[-1])
            robot.drive(*self._on_the_way.popleft(), DT)
            if driver.state is until and self.commands[-1] == STOP:
                break
        return self

    def assert_within_limits(self):
        limits = self.driver.settings
        assert (np.abs(self.commands) <= (limits.max_speed, limits.max_turn_rate)).all()
        accelerations = np.abs(np.diff(self.commands, axis=0)).max(axis=0) / DT
        assert (accelerations <= np.add((limits.max_acceleration, limits.max_turn_acceleration), 1e-9)).all()


@settings(max_examples=20)
@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(-3.2, 3.2), st.sampled_from([0, 0.2]), st.sampled_from([0.3, 1]))
def test_it_reaches_any_pose_within_its_limits(x, y, yaw, delay, max_speed):
    loop = Loop([Waypoint(x, y, yaw)], delay=delay, max_speed=max_speed).run(30, until=State.IDLE)
    assert loop.driver.state is State.IDLE
    assert math.dist(loop.robot.pose[:2], (x, y)) < 0.06
    assert abs(wrap(loop.robot.pose[2] - yaw)) < 0.1
    loop.assert_within_limits()


def test_a_new_route_replaces_the_old_one_without_a_jolt():
    loop = Loop([Waypoint(4, 0), Waypoint(4, 4)]).run(3)
    loop.driver.follow([Waypoint(0, 1), Waypoint(0, 1)])
    assert math.dist(loop.run(20, until=State.IDLE).robot.pose[:2], (0, 1)) < 0.04
    loop.assert_within_limits()


@pytest.mark.parametrize("status", [Status.LOST, Status.SEARCHING, None])
def test_it_stops_at_once_unless_tracking_and_then_goes_on(status):
    loop = Loop([Waypoint(2, 0)]).run(2)
    assert loop.commands[-1].speed > 0
    loop.driver.status = status
    assert loop.run(1).commands[-20:] == [STOP] * 20
    assert loop.driver.state is State.WAITING
    loop.driver.status = Status.TRACKING
    assert loop.run(15, until=State.IDLE).robot.pose[0] == pytest.approx(2, abs=0.04)


@pytest.mark.parametrize("silent", ["odometry", "scan", "map to odom"])
def test_it_stops_for_a_stale_input_and_names_it(silent):
    loop = Loop([Waypoint(4, 0)]).run(2)
    loop.silent = silent
    assert loop.run(0.6).commands[-1] == STOP
    assert loop.driver.state is State.STALE and silent in loop.driver.reason
    loop.silent = None
    assert loop.run(0.2).commands[-1].speed > 0


def test_it_stops_when_one_of_two_lidars_falls_silent():
    loop = Loop([Waypoint(4, 0)])
    loop.driver.add_scan(0.0, Scan([5.0], 0, 0, sensor="front"))
    assert loop.run(1).driver.state is State.STALE


@pytest.mark.parametrize("max_speed", [0.3, 1.0])
def test_it_brakes_for_an_obstacle_waits_and_goes_on(max_speed):
    loop = Loop([Waypoint(5, 0)], HALL.with_boxes([Box(3, 0.3, 0.4, 0.4)]), max_speed=max_speed).run(20)
    assert loop.driver.state is State.BLOCKED and loop.commands[-1].speed == 0
    assert 0.08 < loop.robot.world.clearance(*loop.robot.pose[:2]) - dimensions.RADIUS < 0.25
    loop.robot.world = HALL
    assert loop.run(15, until=State.IDLE).robot.pose[0] == pytest.approx(5, abs=0.04)


def test_someone_who_steps_in_stops_it_at_once_and_it_can_turn_away():
    loop = Loop([Waypoint(5, 0)]).run(3)
    loop.robot.world = HALL.with_boxes([Box(loop.robot.pose[0] + 0.5, 0, 0.4, 0.4)])
    assert loop.run(DT).commands[-1].speed == 0
    loop.driver.follow([Waypoint(0, 0)])
    assert loop.run(15, until=State.IDLE).driver.state is State.IDLE
    assert loop.robot.bumps == 0


def test_it_turns_past_an_obstacle_that_is_only_in_the_way_of_its_present_heading():
    loop = Loop([Waypoint(2, 0.6)], HALL.with_boxes([Box(0.35, -0.25, 0.2, 0.2)]))
    assert loop.run(15, until=State.IDLE).driver.state is State.IDLE and loop.robot.bumps == 0


def test_it_passes_through_a_narrow_gap():
    gap = HALL.with_boxes([Box(1, side * 0.75, 0.2, 1) for side in (1, -1)])
    assert Loop([Waypoint(2, 0)], gap).run(15, until=State.IDLE).driver.state is State.IDLE


def test_settling_turns_and_creeps_without_touching_anything_but_never_while_lost():
    loop = Loop([], FloorPlan(room(-1, -1, 2, 1)), settle_search=True)
    loop.driver.status, loop.silent = Status.SEARCHING, "map to odom"
    speeds, turn_rates = np.transpose(loop.run(90).commands) * DT
    assert speeds.sum() > 3 and turn_rates.sum() > math.tau and loop.robot.bumps == 0
    loop.assert_within_limits()
    loop.driver.status = Status.LOST
    assert loop.run(DT).commands[-1] == STOP


@pytest.mark.parametrize(
    ("reading", "expected"),
    [(1.0, 0.9), (math.inf, math.inf), (9.0, math.inf), (-math.inf, 0.05), (math.nan, None), (0.0, None)],
)
def test_special_ranges_follow_rep_117(reading, expected):
    scan = Scan([reading], 0, 0, range_min=0.15, range_max=9, mount=(0.1, 0, 0))
    assert free_travel(scan, 0.2) == pytest.approx(expected)


def test_obstacles_are_placed_by_the_whole_mount_and_the_robot_itself_is_none():
    upside_down_facing_left = np.array([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])
    assert free_travel(Scan([2, 3], -math.pi / 2, math.pi, mount=upside_down_facing_left), 0.2) == pytest.approx(2.8)
    assert free_travel(Scan([0.1], 0, 0), 0.2) == math.inf


@pytest.mark.parametrize("value", [math.nan, -1, 0, "fast"])
def test_a_bad_limit_is_refused_by_name(value):
    with pytest.raises(InputError, match="max_speed"):
        DrivingSettings(max_speed=value)
