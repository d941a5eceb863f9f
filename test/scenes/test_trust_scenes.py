"""Where the map, the lidar or the wheels are not as they should be, `tracking` must still mean what it says."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scenes.scene import OFFICE_GRID, Scene
from scenes.test_recovery_scenes import PLACES, twin_rooms

from pf_localization import GridMap, Localizer, Scan, Settings, Status
from pf_localization.geometry import IDENTITY, between, compose
from pf_localization.sim.crowd import Crowd
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Drift
from pf_localization.sim.sensors import Lidar


def with_cells(cells, grid=OFFICE_GRID):
    return GridMap(cells, grid.resolution, grid.origin)


def three_rooms():
    """The middle one is a copy of one that lies apart."""
    row = [*room(0, 0, 18, 5), *(wall(x, y, x, y + 1.9) for x in (6, 12) for y in (0, 3.1))]
    apart = [*room(6, 7, 12, 12), Box(8, 7.6, 1.2, 0.6), Box(10.5, 11, 0.7, 0.7)]
    furniture = [Box(1, 4, 1, 0.8), Box(4, 0.5, 0.6, 0.6), Box(8, 0.6, 1.2, 0.6), Box(10.5, 4, 0.7, 0.7)]
    return FloorPlan([*row, *apart, *furniture, Box(16, 1, 1.5, 0.5, 0.4)])


def test_through_an_unmapped_room_that_has_a_twin_on_the_map():
    plan = three_rooms()
    grid = plan.grid(unknown_outside=True)
    xs, ys = (grid.origin[i] + grid.resolution * np.arange(grid.cells.shape[1 - i]) for i in (0, 1))
    cells = np.where((abs(xs - 9) < 4.5) & (ys[:, None] < 6), -1, grid.cells)
    robot = {"lidar": Lidar(reach=4)}
    scene = Scene(plan, (2.0, 2.5, 0.0), maps=[with_cells(cells, grid)], robot=robot).follow([(9, 2.5)])
    inside = np.trace(scene.last.covariance)
    scene.follow([(16, 2.5)]).assert_tracked(median=0.1, worst=0.25)
    assert inside > 2 * np.trace(scene.last.covariance)
    assert not any(estimate.relocated for estimate in scene.estimates)


def test_through_doors_that_are_drawn_shut_with_their_swings_and_lettering():
    plan, rng = three_rooms(), np.random.default_rng(0)
    swings = [Box(x + math.sin(a), 1.9 + math.cos(a), 0.12, 0.05, -a) for x in (6, 12) for a in np.arange(0, 1.6, 0.1)]
    letters = [Box(*rng.uniform((7, 2), (11, 3)), 0.3, 0.05, rng.uniform(0, 3)) for _ in range(40)]
    drawing = plan.with_boxes([wall(6, 1, 6, 4), wall(12, 1, 12, 4), *swings, *letters])
    Scene(plan, (2.0, 2.5, 0.0), maps=[drawing.grid()]).follow([(16, 2.5), (2, 2.5)]).assert_tracked(0.04, 0.2)


def test_hatching_and_hollow_walls_do_not_attract_a_search():
    cells = np.pad(OFFICE.grid().cells, ((0, 0), (0, 200)))
    cells[::5, -190:] = cells[:, -190::5] = 100
    solid = cells == 100
    cells[np.all([np.roll(solid, step, axis) for step in (1, -1) for axis in (0, 1)], axis=0)] = 0
    scene = Scene(maps=[with_cells(cells)], known=False).follow(ROUTE[:1])
    scene.assert_found()
    assert scene.trusted_errors.max() < 0.1


@pytest.mark.parametrize("other", [three_rooms, twin_rooms])
def test_another_buildings_map_is_never_trusted(other):
    assert Scene(maps=[other().grid(unknown_outside=True)], known=False).follow(ROUTE).statuses == {Status.SEARCHING}


def test_a_jump_between_twin_rooms_is_noticed_within_a_second_and_never_trusted():
    scene = Scene(twin_rooms(), (2.0, 1.8, 0.0)).follow([(3.2, 1.8)])
    scene.robot.teleport((10.5, 2.2, 2.0))
    scene.drive(0, 0.5, 1).forget().drive(0, 0.5, 8)
    assert scene.statuses == {Status.LOST}
    assert "carried" in scene.last.reason


def test_a_new_map_does_not_restore_the_trust_in_a_pose_that_was_lost():
    scene = Scene(twin_rooms(), (2.0, 1.8, 0.0)).follow([(3.2, 1.8)]).stand(10)
    scene.robot.teleport((10.5, 2.2, 2.0))
    old, scene.localizer = scene.stand(2).localizer, Localizer(twin_rooms().grid(), settings=Settings(random_seed=1))
    scene.localizer.continue_from(old)
    assert scene.forget().stand(2).statuses == {Status.SEARCHING}
    assert scene.last.map_from_odom is not None


def test_a_relocation_gives_its_reason_and_its_distance():
    scene = Scene().follow([(3.5, 2.0)])
    distance = math.dist(scene.robot.pose[:2], PLACES[1][:2])
    scene.robot.teleport(PLACES[1])
    (moved,) = [estimate for estimate in scene.stand(2).estimates if estimate.relocated]
    assert moved.relocated == pytest.approx(distance, abs=0.5)
    assert f"{moved.relocated:.1f} m" in moved.reason


@pytest.mark.parametrize("scale", [0.97, 1.02, 1.05])
def test_along_a_bare_corridor_the_deviation_covers_the_drift_and_ends_the_trust(scale):
    robot = {"lidar": Lidar(reach=6), "drift": Drift(left_scale=scale, right_scale=scale)}
    scene = Scene(FloorPlan(room(0, 0, 70, 2.5)), (10.0, 1.2, 0.0), robot=robot).follow([(50, 1.2)], speed=1)
    deviations = np.sqrt([estimate.covariance[0, 0] for estimate in scene.estimates])
    assert (scene.errors < 3 * deviations).all()
    assert scene.story == ["tracking", "lost"]
    assert scene.trusted_errors.max() < 1.2
    assert compose(scene.last.map_from_odom, scene.robot.odometry) == pytest.approx(scene.last.pose, abs=0.3)
    scene.follow([(68, 1.2)], speed=1).follow([(66, 1.2)]).assert_found()


def test_a_dense_crowd_that_walks_along():
    scene, crowd = Scene().sense(), Crowd(25)
    scene.read = lambda: [crowd.hide(scene.robot.scan())]
    scene.follow(ROUTE).assert_tracked(median=0.05, worst=0.3)


@pytest.mark.parametrize("value", [0.0, math.inf, math.nan])
def test_a_blind_lidar_is_trouble(value):
    scene = Scene().stand(1)
    seeing, scene.read = scene.read, lambda: [Scan(np.full(360, value), 0, 0.01, stamp=scene.robot.time)]
    assert "no valid range" in scene.drive(0.3, 0, 4).last.trouble
    assert scene.last.fit == 0
    scene.read = seeing
    assert not scene.stand(0.1).last.trouble


def test_maps_of_walls_alone_and_of_probabilities():
    walls, rng = OFFICE_GRID.cells == 100, np.random.default_rng(0)
    likely = np.where(walls, rng.integers(70, 99, walls.shape), rng.integers(1, 20, walls.shape))
    for cells in (np.where(walls, 100, -1), likely):
        Scene(maps=[with_cells(cells)]).follow(ROUTE[:1]).assert_tracked()
        Scene(maps=[with_cells(cells)], known=False).stand(1).assert_found()


@pytest.mark.parametrize(("pose", "words"), [((90, 2, 0), "outside the map"), ((-0.4, 2, 0), "unknown space")])
def test_a_start_off_the_map_is_named_and_corrected(pose, words):
    scene = Scene(known=False)
    scene.localizer.set_pose(pose)
    scene.stand(2).assert_found()
    assert words in scene.estimates[0].notices[0]
    assert scene.trusted_errors.max() < 0.1


@pytest.mark.parametrize(("odometry", "words"), [(None, None), (IDENTITY, "does not move")])
def test_with_no_odometry_or_a_static_one(odometry, words):
    scene = Scene()
    estimates, truths = [], []
    for truth in scene.robot.follow(ROUTE[:3]):
        estimates.append(scene.localizer.update(odometry, scene.robot.scan()))
        truths.append(truth)
    scene.estimates, scene.truths = estimates, truths
    scene.assert_tracked(worst=0.15)
    assert [words in notice for estimate in estimates for notice in estimate.notices] == [True] * bool(words)
    assert compose(scene.last.map_from_odom, scene.last.odom_from_base) == pytest.approx(scene.last.pose)
    if odometry is None:
        own = [between(a.odom_from_base, b.odom_from_base) for a, b in itertools.pairwise(estimates)]
        true = [between(a, b) for a, b in itertools.pairwise(truths)]
        assert np.abs(np.subtract(own, true)).max() < 0.02


def test_with_no_odometry_a_bare_corridor_ends_the_trust():
    scene = Scene(FloorPlan(room(0, 0, 70, 2.5)), (20.0, 1.2, 0.0), robot={"lidar": Lidar(reach=6)})
    for truth in scene.robot.follow([(25, 1.2)]):
        estimate = scene.localizer.update(None, scene.robot.scan())
        assert estimate.status is not Status.TRACKING or math.dist(estimate.pose[:2], truth[:2]) < 1
    assert estimate.status is Status.LOST


@pytest.mark.parametrize(("real", "counted"), [(0.5, 0.0), (0.0, 0.5)])
def test_a_robot_that_is_pushed_or_spins_its_wheels(real, counted):
    scene = Scene().stand(0.5)
    for _ in range(30):
        odometry = scene.robot.odometry
        scene.robot.drive(real, 0, 0.1)
        scene.robot.odometry = compose(odometry, (0.1 * counted, 0, 0))
        scene.sense()
    scene.drive(0, 0.5, 1).assert_tracked()
    assert sum("slip" in notice or "does not move" in notice for e in scene.estimates for notice in e.notices) == 1


def test_odometry_between_a_given_pose_and_the_first_scan_counts():
    scene = Scene(FloorPlan(room(0, 0, 8, 5)), (0.6, 2.0, math.pi), known=False)
    scene.localizer.set_pose(scene.robot.pose, odom_from_base=scene.robot.odometry)
    list(scene.robot.follow([(3, 2.5)]))
    scene.stand(1).assert_tracked()


def test_a_wrong_given_pose_still_gives_a_transform_until_it_is_corrected():
    localizer = Localizer(OFFICE_GRID, settings=replace(Settings(), random_seed=1))
    localizer.set_pose(PLACES[1])
    estimate = localizer.update(IDENTITY, Scene(start=START).robot.scan())
    assert (estimate.status, estimate.map_from_odom) == (Status.LOST, pytest.approx(PLACES[1]))
