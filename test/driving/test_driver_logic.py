"""The driver in a closed loop with the simulated Orazio and a perfect localizer."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pf_localization.driving.advice import Advice
from pf_localization.driving.driver import Driver, State
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP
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
        self.driver.status, self.driver.advice = Status.TRACKING, Advice.GO
        self.commands, self.silent = [STOP], None
        self._on_the_way = deque([STOP] * round(delay / DT))

    def run(self, seconds, until=None):
        robot, driver = self.robot, self.driver
        for _ in range(round(seconds / DT)):
            if self.silent != "odometry":
                driver.surroundings.add_odometry(robot.time, robot.odometry)
            if self.silent != "scan":
                driver.surroundings.add_scan(robot.time, robot.scan(), robot.odometry)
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


@pytest.mark.parametrize("advice", [Advice.STOP, None])
def test_it_stops_at_once_with_no_pose_to_drive_by_and_then_goes_on(advice):
    loop = Loop([Waypoint(2, 0)]).run(2)
    assert loop.commands[-1].speed > 0
    loop.driver.advice = advice
    assert loop.run(2).commands[-40:] == [STOP] * 40
    assert loop.driver.state is State.WAITING
    loop.driver.advice = Advice.GO
    assert loop.run(15, until=State.IDLE).robot.pose[0] == pytest.approx(2, abs=0.04)


def test_it_goes_on_at_half_speed_while_the_pose_is_uncertain():
    loop = Loop([Waypoint(4, 0)]).run(2)
    loop.driver.status, loop.driver.advice = Status.LOST, Advice.SLOW
    assert loop.run(1).commands[-1].speed == pytest.approx(0.15, abs=0.005)
    assert loop.run(40, until=State.IDLE).robot.pose[0] == pytest.approx(4, abs=0.04)
    loop.assert_within_limits()


def test_it_never_moves_without_a_waypoint():
    loop = Loop([])
    loop.driver.status, loop.driver.advice = Status.SEARCHING, Advice.STOP
    assert set(loop.run(10).commands) == {STOP}


def test_a_robot_that_is_never_found_looks_slowly_gives_up_and_takes_a_new_goal():
    loop = Loop([Waypoint(2, 0)], look_distance=5)
    loop.driver.advice = Advice.STOP
    speeds = np.array(loop.run(100, until=State.FAILED).commands)[:, 0]
    assert speeds.max() <= 0.2 and speeds.sum() * DT == pytest.approx(5, abs=0.02)
    assert not loop.driver.route and "look around of 5 m" in loop.driver.reason
    assert loop.run(5).commands[-100:] == [STOP] * 100 and loop.driver.state is State.FAILED
    loop.driver.advice = Advice.GO
    loop.driver.follow([Waypoint(0, 0)])
    assert loop.run(40, until=State.IDLE).driver.state is State.IDLE


@pytest.mark.parametrize("cause", ["look_around is off", "localizer is silent", "obstacle", "usable scan"])
def test_every_wait_ends_with_its_cause(cause):
    loop = Loop([Waypoint(4, 0)], max_wait=10, look_around=False).run(1)
    loop.driver.advice = {"look_around is off": Advice.STOP, "localizer is silent": None}.get(cause, Advice.GO)
    loop.silent = "scan" if cause == "usable scan" else None
    if cause == "obstacle":
        loop.robot.world = HALL.with_boxes([Box(0.8, 0, 0.4, 0.4)])
    assert loop.run(9).driver.state is not State.FAILED
    assert loop.run(4).driver.state is State.FAILED and cause in loop.driver.reason
    assert loop.robot.pose[0] < 0.6


def test_a_pose_that_flickers_cannot_keep_a_goal_alive():
    loop = Loop([Waypoint(5, 0)], max_wait=10)
    for _ in range(6):
        loop.driver.advice = Advice.GO
        loop.run(0.5)
        loop.driver.advice = Advice.STOP
        loop.run(2)
    assert loop.driver.state is State.FAILED


def test_goals_that_are_sent_again_and_again_do_not_keep_a_wait_young():
    loop = Loop([], look_distance=1)
    loop.driver.advice = Advice.STOP
    for _ in range(20):
        loop.driver.follow([Waypoint(5, 0)])
        if loop.run(1).driver.state is State.FAILED:
            break
    assert "look around of 1 m" in loop.driver.reason


def test_short_searches_do_not_add_up_to_settling():
    loop = Loop([], settle_search=True)
    for status, advice in [(Status.SEARCHING, Advice.STOP), (Status.TRACKING, Advice.GO)] * 4:
        loop.driver.status, loop.driver.advice = status, advice
        loop.run(1.4)
    assert set(loop.commands) == {STOP}


def test_a_goal_far_off_the_map_is_no_trouble_after_a_look():
    loop = Loop([Waypoint(5e6, 0)])
    loop.driver.viewpoints.set_map(HALL.grid())
    loop.driver.advice = Advice.STOP
    loop.run(6).driver.advice = Advice.GO
    assert loop.run(1).driver.state is State.DRIVING


def test_the_wait_for_the_robots_own_drivers_to_start_does_not_count():
    loop = Loop([Waypoint(1, 0)], max_wait=2)
    loop.silent = "scan"
    assert loop.run(5).driver.state is State.STALE
    loop.silent = None
    assert loop.run(10, until=State.IDLE).robot.pose[0] == pytest.approx(1, abs=0.04)


def test_after_a_look_that_led_round_a_corner_it_retraces_its_way():
    bend = FloorPlan([*room(-1, -0.6, 3, 6), Box(0.4, 3.3, 2.8, 5.4)])
    loop = Loop([Waypoint(-0.5, 0)], bend)
    loop.driver.viewpoints.set_map(bend.grid())
    loop.driver.advice = Advice.STOP
    assert loop.run(40).robot.pose[1] > 2
    loop.driver.advice = Advice.GO
    assert loop.run(90, until=State.IDLE).driver.state is State.IDLE
    assert math.dist(loop.robot.pose[:2], (-0.5, 0)) < 0.05 and loop.robot.bumps == 0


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
    loop.driver.surroundings.add_scan(0.0, Scan([5.0], 0, 0, sensor="front"), (0, 0, 0))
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


def test_settling_looks_around_without_touching_anything_but_never_while_lost():
    loop = Loop([], FloorPlan(room(-1, -1, 2, 1)), settle_search=True)
    loop.driver.status, loop.driver.advice, loop.silent = Status.SEARCHING, Advice.STOP, "map to odom"
    speeds, turn_rates = np.transpose(loop.run(60).commands) * DT
    assert speeds.sum() > 3 and np.abs(turn_rates).sum() > math.tau and loop.robot.bumps == 0
    assert loop.driver.state is State.SETTLING
    loop.driver.status = Status.LOST
    assert loop.run(DT).commands[-1] == STOP


@pytest.mark.parametrize("value", [math.nan, -1, 0, "fast"])
def test_a_bad_limit_is_refused_by_name(value):
    with pytest.raises(InputError, match="max_speed"):
        DrivingSettings(max_speed=value)
