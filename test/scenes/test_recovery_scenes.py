"""Search, health and recovery against the truth."""

import math
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from scenes.scene import AISLES, OFFICE_GRID, Scene

from pf_localization import GridMap, Localizer, Scan, Settings, Status
from pf_localization.geometry import IDENTITY, compose
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.office import OFFICE, ROUTE
from pf_localization.sim.sensors import Lidar

PLACES = [(2.0, 2.0, 0.0), (8.3, 6.0, 2.0), (2.0, 6.0, -1.0), (10.5, 4.2, 3.0), (6.0, 1.5, 1.0)]


def twin_rooms():
    """Two rooms that differ only round the corner, behind a screen."""
    rooms = [[*room(x, 0, x + 6, 5), wall(x, 3.2, x + 4.5, 3.2), Box(x + 1, 0.5, 0.8, 0.6)] for x in (0, 8.02)]
    return FloorPlan([*rooms[0], *rooms[1], Box(3.0, 4.1, 0.5, 1.8)])


class Deferred(Executor):
    """Runs nothing until it is told to."""

    def __init__(self):
        self.jobs = []

    def submit(self, work, *arguments):
        self.jobs.append((Future(), work, arguments))
        return self.jobs[-1][0]

    def finish(self):
        for future, work, arguments in self.jobs:
            if not future.done():
                future.set_result(work(*arguments))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("unknown_outside", [True, False])
def test_one_scan_finds_a_robot_that_stands(place, unknown_outside):
    grid = OFFICE.grid(margin=10, unknown_outside=unknown_outside)
    Scene(start=place, maps=[grid], known=False).sense().assert_found()


def test_the_search_copes_with_thick_ragged_walls():
    rng, walls = np.random.default_rng(0), OFFICE_GRID.cells == 100
    for _ in range(3):
        walls = walls | (sum(np.roll(walls, step, axis) for step in (1, -1) for axis in (0, 1)) > 0) & (
            rng.random(walls.shape) < 0.7
        )
    grid = GridMap(np.where(walls, 100, OFFICE_GRID.cells), OFFICE_GRID.resolution, OFFICE_GRID.origin)
    scene = Scene(maps=[grid], known=False).follow(ROUTE)
    assert scene.story in (["tracking"], ["searching", "tracking"])
    scene.assert_found(within=0.1)


@pytest.mark.parametrize("known", [True, False])
def test_where_no_place_ever_fits_well_the_best_one_becomes_the_norm(known):
    scene = Scene(known=known)

    def mirrored():
        scan = scene.robot.scan()
        scan.ranges[::4] += 1.0  # as if a quarter of the rays passed through the walls
        return [scan]

    scene.read = mirrored
    scene.stand(4).follow(ROUTE[:1]).assert_found()
    scene.forget().follow(ROUTE[1:]).assert_tracked()


def test_particles_start_spread_over_free_space():
    poses, _ = Localizer(OFFICE_GRID, settings=Settings(random_seed=0)).particles()
    columns, rows = ((poses[:, :2] - OFFICE_GRID.origin[:2]) // OFFICE_GRID.resolution).astype(int).T
    assert not OFFICE_GRID.cells[rows, columns].any()
    assert np.histogram2d(poses[:, 0], poses[:, 1], (3, 2), ((0, 12), (0, 8)))[0].min() > len(poses) / 9


def test_without_the_search_the_particles_alone_converge():
    scene = Scene(known=False, global_search=False, max_particles=30_000, sigma_hit=0.3, independent_beams=4).follow(
        ROUTE
    )
    assert scene.story in (["tracking"], ["searching", "tracking"])
    scene.assert_found()


def test_twin_rooms_stay_searching_until_the_robot_sees_a_difference():
    scene = Scene(twin_rooms(), (2.0, 1.8, 0.0), known=False).stand(3)
    scene.follow([(3.2, 2.2), (3.2, 1.2), (2.0, 1.8)] * 6)
    assert scene.statuses == {Status.SEARCHING}
    assert scene.last.map_from_odom is None
    assert scene.last.covariance[0, 0] > 2.0**2
    poses, weights = scene.localizer.particles()
    assert 0.1 < weights[poses[:, 0] > 7].sum() < 0.9
    scene.follow([(5.3, 2.0), (5.3, 4.1), (4.0, 4.1)]).assert_found()


def test_look_alike_aisles_give_no_confident_answer():
    scene = Scene(AISLES, (15.0, 6.5, 0.0), known=False, robot={"lidar": Lidar(reach=6)}).drive(1, 0, 10)
    assert scene.statuses == {Status.SEARCHING}


def test_a_vague_initial_pose_tells_twin_rooms_apart():
    scene = Scene(twin_rooms(), (10.0, 1.8, 0.0), known=False)
    scene.localizer.set_pose((11.0, 1.0, 0.5), np.diag([2.0, 2.0, 1.0]))
    scene.stand(1).assert_found()


@pytest.mark.parametrize("wrong", PLACES[1:])
def test_a_wrong_initial_pose_is_never_trusted_and_is_corrected(wrong):
    scene = Scene(known=False)
    scene.localizer.set_pose(wrong)
    scene.stand(3).assert_found()
    assert scene.story == ["lost", "tracking"]


@pytest.mark.parametrize("place", PLACES[1:])
@pytest.mark.parametrize("turn_rate", [0.0, 0.5])
def test_a_kidnapped_robot_says_so_holds_its_transform_and_recovers(place, turn_rate):
    scene = Scene().follow([(3.5, 2.0)]).stand(1)
    trusted = scene.last.map_from_odom
    scene.robot.teleport(place)
    scene.forget().drive(0, turn_rate, 4).assert_found()
    assert scene.story[-2:] == ["lost", "tracking"]
    lost = [i for i, estimate in enumerate(scene.estimates) if estimate.status is Status.LOST]
    assert lost[0] <= 12
    assert len(lost) >= 3
    for i in lost:
        assert scene.estimates[i].map_from_odom == pytest.approx(trusted, abs=0.5)
        assert scene.estimates[i].map_from_odom == scene.estimates[lost[0]].map_from_odom
        assert scene.errors[i] < 0.1 or scene.estimates[i].covariance[0, 0] >= 0.5


def test_with_recovery_off_it_says_lost_and_stays():
    scene = Scene(recovery_model="none").follow([(3.5, 2.0)])
    scene.robot.teleport(PLACES[1])
    scene.stand(10)
    assert scene.story == ["tracking", "lost"]
    assert scene.errors[-1] > 3
    scene.localizer.search()
    scene.stand(1).assert_found()


@pytest.mark.parametrize("slip", [(-0.6, 0.0, 0.0), (0.2, 0.3, 0.5)])
def test_a_slip_is_caught_nearby_without_a_search(slip):
    executor = Deferred()
    scene = Scene(executor=executor).follow([(3.0, 2.0)])
    scene.robot.teleport(compose(scene.robot.pose, slip))
    scene.stand(1).assert_found()
    assert scene.statuses == {Status.TRACKING}


def test_a_covered_lidar_is_trouble_and_the_robot_stays_in_its_twin_room():
    scene = Scene(twin_rooms(), (10.0, 1.8, 0.0)).stand(1)
    clear, scene.read = scene.read, lambda: [Scan(np.full(360, 0.3), 0, math.tau / 360, stamp=scene.robot.time)]
    assert "covered" in scene.stand(8).last.trouble
    scene.read = clear
    scene.stand(5).assert_found()
    assert scene.story == ["tracking"]
    assert scene.errors.max() < 0.3


def test_a_slow_search_is_carried_forward_by_odometry():
    executor = Deferred()
    scene = Scene(known=False, executor=executor).follow(ROUTE[:1])
    assert scene.statuses == {Status.SEARCHING}
    assert scene.last.pose is None
    executor.finish()
    scene.stand(0.5).assert_found()
    assert len(executor.jobs) == 1


def test_a_driver_restart_leaves_the_pose_where_it_is():
    scene = Scene().follow(ROUTE[:2])
    scene.robot.odometry = IDENTITY
    scene.follow(ROUTE[2:3]).assert_tracked()
    assert compose(scene.last.map_from_odom, scene.robot.odometry) == pytest.approx(scene.last.pose)


def test_a_driver_restart_where_the_scan_cannot_tell():
    scene = Scene(AISLES, (15.0, 6.5, 0.0), robot={"lidar": Lidar(reach=6)}).follow([(18, 6.5)])
    scene.robot.odometry = IDENTITY
    scene.robot.time += 5
    scene.follow([(20, 6.5)]).assert_tracked(median=0.1, worst=0.2)


@pytest.mark.parametrize("time_passes", [True, False])
def test_motion_during_lost_messages_is_followed(time_passes):
    scene = Scene().follow([(3, 2)])
    before = scene.robot.time
    list(scene.robot.follow(ROUTE[:1]))
    scene.robot.time = scene.robot.time if time_passes else before
    scene.follow(ROUTE[1:2]).assert_tracked()


def test_a_new_map_keeps_a_pose_that_fits_and_else_searches():
    scene = Scene().follow(ROUTE[:1])
    moved = (20.0, 5.0, 1.0)
    shifted = GridMap(OFFICE_GRID.cells, OFFICE_GRID.resolution, compose(moved, OFFICE_GRID.origin))
    for grid in (OFFICE.grid(0.03), shifted):
        old, scene.localizer = scene.localizer, Localizer(grid, settings=scene.localizer.settings)
        scene.localizer.continue_from(old)
        scene.forget().stand(3)
        if grid is not shifted:
            scene.assert_tracked()
    scene.truths = [compose(moved, truth) for truth in scene.truths]
    assert scene.story == ["lost", "tracking"]
    scene.assert_found()
