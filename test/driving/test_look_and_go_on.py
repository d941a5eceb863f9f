"""The closed loop with no Nav2: the real localizer, the driver and its look around, among moved furniture.

Each seed draws a building, a lidar and a goal. Odd seeds start with no pose, and even ones are kidnapped on the way.
A path planner stands in for Nav2's: it knows the furniture, but has only the estimate to start from.
"""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.ground.buildings import Style, draw_building, rearranged
from benchmarks.ground.routes import Floor
from pf_localization import Localizer, Settings
from pf_localization.driving.advice import Advice, advice_for
from pf_localization.driving.driver import Driver, State
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.waypoints import Waypoint
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

DT = 0.2
LONGEST_TRIP = 600  # seconds
MOVED_SHARE = 0.3
LIDARS = [Lidar(reach=3.5, beams=180), Lidar(reach=12, beams=180), Lidar(reach=5.6, beams=160, field_of_view=4.2)]


class Trip:
    def __init__(self, robot, grid, goal, plan=None, seed=0):
        self.robot, self.goal = robot, goal
        self.localizer = Localizer(grid, settings=Settings(random_seed=seed))
        self.driver = Driver(DrivingSettings(max_speed=0.5, goal_tolerance=0.1, stop_distance=0.05), [Waypoint(*goal)])
        self.driver.viewpoints.set_map(grid)
        self.looked = 0.0  # metres
        self.advice = set()
        self._plan = plan or (lambda start: [goal])

    def run(self, seconds=LONGEST_TRIP):
        robot, driver = self.robot, self.driver
        for _ in range(round(seconds / DT)):
            scan = robot.scan()
            estimate = self.localizer.update(robot.odometry, scan)
            was_stopped = driver.advice in (None, Advice.STOP)
            driver.advice = advice_for(estimate)
            self.advice.add(driver.advice)
            driver.surroundings.add_odometry(robot.time, robot.odometry)
            driver.surroundings.add_scan(robot.time, scan, robot.odometry)
            if driver.advice is Advice.STOP:
                driver.viewpoints.set_rivals(self.localizer.particles()[0], robot.odometry)
            else:
                driver.add_correction(robot.time, estimate.map_from_odom)
                if was_stopped:
                    driver.follow(Waypoint(*point) for point in self._plan(estimate.pose[:2]))
            command = driver.step(robot.time)
            robot.drive(*command, DT)
            self.looked += command.speed * DT if driver.state is State.LOOKING else 0.0
            if driver.state in (State.IDLE, State.FAILED):
                break
        return self

    @property
    def arrived(self):
        """A new route gives the driver a new allowance for looking, which a goal under Nav2 does not get."""
        within_allowance = self.looked <= self.driver.settings.look_distance + 0.1
        return within_allowance and self.driver.state is State.IDLE and math.dist(self.robot.pose[:2], self.goal) < 0.3


class Premises(NamedTuple):
    grid: object
    world: FloorPlan
    floor: Floor


def plan_of(building):
    return FloorPlan(Box(x, y, length, width, yaw) for x, y, yaw, length, width in building.solids().tolist())


def premises(rng, style):
    mapped = draw_building(style, rng)
    today = rearranged(mapped, MOVED_SHARE, np.array([[-100.0, -100.0]]), rng)
    return Premises(plan_of(mapped).grid(unknown_outside=True), plan_of(today), Floor(today))


def trip_of(seed):
    rng = np.random.default_rng(seed)
    grid, world, floor = premises(rng, list(Style)[seed // 2 % len(Style)])
    cells = [floor.any_cell(rng) for _ in range(3)]
    start, elsewhere, goal = floor.points(np.array(cells)).tolist()

    def plan(point):
        way = floor.points(floor.way(floor.nearest_cell(np.array(point)), cells[2]))
        return [*way[::3].tolist(), goal]

    robot = Orazio(world, (*start, rng.uniform(-3, 3)), seed=seed, lidar=LIDARS[seed % len(LIDARS)])
    trip = Trip(robot, grid, goal, plan, seed)
    if seed % 2 == 0:
        trip.localizer.set_pose(robot.pose)
        trip.run(3)
        robot.teleport((*elsewhere, rng.uniform(-3, 3)))
    return trip.run()


def test_at_least_19_of_20_arrive_and_most_had_to_look():
    trips = [trip_of(seed) for seed in range(20)]
    for seed, trip in enumerate(trips):
        print(f"{seed}: {trip.driver.state.value} after a look of {trip.looked:.1f} m. {trip.driver.reason}")
    assert sum(trip.arrived for trip in trips) >= 19
    assert sum(trip.looked > 0 for trip in trips) >= 10
    assert not any(trip.robot.bumps for trip in trips)


def test_a_bare_corridor_is_driven_to_its_end_without_a_stop():
    corridor = FloorPlan(room(0, 0, 52, 2.4))
    trip = Trip(Orazio(corridor, (20, 1.2, 0), lidar=LIDARS[0]), corridor.grid(unknown_outside=True), (50, 1.2))
    trip.localizer.set_pose(trip.robot.pose, np.diag([0.25, 0.25, 0.07]))  # RViz's covariance
    assert trip.run().arrived and trip.advice == {Advice.SLOW, Advice.GO}


def test_on_another_buildings_map_the_goal_fails_with_a_reason():
    hall = premises(np.random.default_rng(0), Style.HALL)
    trip = Trip(Orazio(OFFICE, START, lidar=LIDARS[1]), hall.grid, (5, 5)).run()
    assert trip.driver.state is State.FAILED and "not found" in trip.driver.reason
    assert 5 < trip.looked <= 30.1 and trip.robot.time < 245 and not trip.robot.bumps
