"""Tracking in the ways that real robots and maps make it hard."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes.scene import AISLES, OFFICE_GRID, Scene

from pf_localization import GridMap, Scan, Status
from pf_localization.geometry import IDENTITY, as_matrix, compose
from pf_localization.sim.floor_plan import Box, FloorPlan, wall
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import NO_DRIFT, arc
from pf_localization.sim.sensors import Lidar


def test_tracks_to_centimetres_where_odometry_is_metres_off():
    scene = Scene().follow(ROUTE)
    scene.assert_tracked(median=0.015, worst=0.06)
    assert math.dist(compose(START, scene.robot.odometry)[:2], scene.robot.pose[:2]) > 0.5


def test_map_from_odom_leads_to_the_pose():
    scene = Scene().follow(ROUTE[:2])
    assert compose(scene.last.map_from_odom, scene.robot.odometry) == pytest.approx(scene.last.pose)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha1": 0, "alpha2": 0, "alpha3": 0, "alpha4": 0},
        {"alpha1": 0.2, "alpha2": 0.2, "alpha3": 0.2, "alpha4": 0.2, "sigma_hit": 0.2, "update_min_d": 0.25},
        {"max_beams": 2000},
    ],
)
def test_tracks_with_poor_parameters(settings):
    Scene(**settings).follow(ROUTE).assert_tracked()


def test_tracks_with_scans_ten_times_as_frequent():
    Scene(update_min_d=0, update_min_a=0).follow(ROUTE[:2], dt=0.01).assert_tracked()


def test_reversing_in_steps_of_millimetres_keeps_the_sign():
    scene = Scene(start=(3.5, 2.0, 0.0), update_min_d=0).sense()
    scene.read = lambda: [Scan([], 0, 1)]  # blind, so only the motion model counts
    scene.drive(-0.03, 0, 30)
    poses, weights = scene.localizer.particles()
    assert weights @ poses[:, 0] == pytest.approx(2.6, abs=0.03)


@pytest.mark.parametrize("click", [(0.4, -0.3, 0.25), (-0.7, 0.5, -0.5)])
def test_a_rough_click_snaps_onto_the_walls_without_motion(click):
    scene = Scene(known=False)
    scene.localizer.set_pose(compose(START, click), np.diag([0.25, 0.25, 0.0685]))  # RViz's covariance
    scene.stand(0.5).assert_tracked(worst=0.03)


def test_parked_for_half_an_hour_with_drifting_odometry():
    scene = Scene().sense()
    for _ in range(1800):
        scene.robot.odometry = compose(scene.robot.odometry, (0.001, 0.0005, 0.002))
        scene.stand(1, dt=1)
    scene.assert_tracked(worst=0.04)
    poses, _ = scene.localizer.particles()
    assert len(np.unique(poses, axis=0)) > 100
    assert poses[:, :2].std(axis=0).min() > 0.005


def test_the_same_scan_again_does_not_weigh_the_particles():
    scene = Scene().sense()
    before = scene.localizer.particles()[1]
    scene.forget().stand(5)
    assert np.array_equal(before, scene.localizer.particles()[1])
    assert sum(estimate.update_ms is None for estimate in scene.estimates) == 40  # it checks twice a second


@pytest.mark.parametrize("heading", [0.0, 0.5])
def test_the_covariance_is_long_along_a_corridor(heading):
    along = np.array([math.cos(heading), math.sin(heading)])
    across = np.array([-along[1], along[0]])
    plan = FloorPlan([wall(*(side * across - 12 * along), *(side * across + 40 * along)) for side in (-1, 1)])
    scene = Scene(plan, (0.0, 0.0, heading), maps=[plan.grid()], robot={"lidar": Lidar(reach=6)})
    scene.follow([9 * along], speed=1)
    assert scene.statuses == {Status.TRACKING}
    covariance, error = scene.last.covariance[:2, :2], np.subtract(scene.last.pose, scene.robot.pose)[:2]
    assert math.sqrt(along @ covariance @ along) > max(0.15, abs(along @ error) / 3)
    assert math.sqrt(across @ covariance @ across) < 0.04
    assert abs(across @ error) < 0.03


def test_the_covariance_is_tight_in_a_corner():
    covariance = Scene().follow([(3, 2), (1, 1.2)]).last.covariance
    assert np.sqrt(np.linalg.eigvalsh(covariance[:2, :2])).max() < 0.035


def test_identical_aisles_cause_no_hop():
    scene = Scene(AISLES, (9.0, 6.5, 0.0), robot={"lidar": Lidar(reach=6)})
    pallets = [Box(14, 7.2, 1.2, 0.5), Box(21, 5.8, 1.2, 0.5)]
    scene.robot.world = FloorPlan(
        [*AISLES.boxes[:6], Box(10, 7.8, 14, 0.6), Box(28, 7.8, 18, 0.6), *AISLES.boxes[7:], *pallets]
    )
    scene.follow([(30, 6.5), (10, 6.5)], speed=1)
    assert scene.trusted_errors.max() < 0.5
    assert max(abs(estimate.pose[1] - 6.5) for estimate in scene.estimates) < 0.1


@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_a_crowd_that_hides_half_the_scan(speed):
    scene, rng = Scene(), np.random.default_rng(0)

    def crowded():
        scan = scene.robot.scan()
        people = np.repeat(rng.uniform(0.4, 0.9, 10), 20)
        scan.ranges[80:280] = np.minimum(scan.ranges[80:280], people)
        return [scan]

    scene.read = crowded
    (scene.follow(ROUTE) if speed else scene.stand(20)).assert_tracked(worst=0.15)
    assert np.median([estimate.fit for estimate in scene.estimates]) < 0.75


def test_a_pallet_that_hides_half_the_scan():
    scene = Scene().follow([(3, 2), (2.5, 2)])
    scene.robot.world = OFFICE.with_boxes([Box(2.0, 2.0, 0.2, 3.0)])
    scene.stand(10).drive(0, 0.5, 12).assert_tracked()


def test_moved_furniture():
    scene = Scene()
    walls, furniture = OFFICE.boxes[:11], OFFICE.boxes[11:]
    scene.robot.world = FloorPlan([*walls, *(box._replace(x=box.x + 0.4, yaw=box.yaw + 0.3) for box in furniture[::2])])
    scene.follow(ROUTE).assert_tracked()


def test_glass_and_unmapped_rooms_are_only_missing_evidence():
    cells = OFFICE_GRID.cells.copy()
    cells[:, 200:] = -1  # the map ends where the robot can still see on
    scene = Scene(
        maps=[GridMap(cells, OFFICE_GRID.resolution, OFFICE_GRID.origin)], robot={"lidar": Lidar(dropouts=0.3)}
    )
    scene.follow(ROUTE).assert_tracked()


@pytest.mark.parametrize("resolution", [0.05, 0.1])
def test_thick_drawn_walls_give_little_bias(resolution):
    """The surfaces lie on cell edges, and a lidar that looks ahead would be pulled half a cell into the wall."""
    cells = np.full((round(8 / resolution), round(10 / resolution)), 100)
    cells[round(1 / resolution) : round(7 / resolution), round(1 / resolution) : round(9 / resolution)] = 0
    plan = FloorPlan([Box(5, 0.5, 10, 1), Box(5, 7.5, 10, 1), Box(0.5, 4, 1, 8), Box(9.5, 4, 1, 8)])
    robot = {"lidar": Lidar(field_of_view=math.pi)}
    scene = Scene(plan, (2.0, 4.0, 0.0), maps=[GridMap(cells, resolution)], robot=robot).drive(0.5, 0, 6)
    scene.forget().drive(0.5, 0, 4).assert_tracked(median=resolution / 3)
    ahead = [each.pose[0] - truth[0] for each, truth in zip(scene.estimates, scene.truths, strict=True)]
    assert abs(np.mean(ahead)) < resolution / 3


@pytest.mark.parametrize("map_from_office", [(3.0, -2.0, 2.2), (512_345.0, 4_649_776.0, -0.7)])
def test_a_turned_origin_and_utm_coordinates(map_from_office):
    grid = GridMap(OFFICE_GRID.cells, OFFICE_GRID.resolution, compose(map_from_office, OFFICE_GRID.origin))
    scene = Scene(maps=[grid], known=False).follow(ROUTE[:2])
    scene.truths = [compose(map_from_office, truth) for truth in scene.truths]
    scene.assert_found(within=0.03)


def upside_down(scan):
    return replace(
        scan,
        angle_min=-scan.angle_min,
        angle_increment=-scan.angle_increment,
        mount=scan.mount @ np.diag([1, -1, -1, 1]),
    )


def turned(scan):
    return replace(scan, angle_min=scan.angle_min - 2.0, mount=scan.mount @ as_matrix((0, 0, 2.0)))


def backwards(scan):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return replace(scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment)


def mostly_invalid(scan):
    ranges = np.resize([0, np.nan, np.inf, -np.inf, -1, 99], len(scan.ranges))
    ranges[::9] = scan.ranges[::9]
    return replace(scan, ranges=ranges)


def changing_count(scan):
    step = 1 + round(scan.stamp * 10) % 9
    return replace(scan, ranges=scan.ranges[::step], angle_increment=scan.angle_increment * step)


@pytest.mark.parametrize("change", [upside_down, turned, backwards, mostly_invalid, changing_count])
def test_any_lidar_gives_the_same_pose(change):
    scene = Scene()
    scene.read = lambda: [change(scene.robot.scan())]
    scene.follow(ROUTE[:2]).assert_tracked(median=0.02, worst=0.06)


def test_deskewing_a_slow_lidar_on_a_spinning_robot():
    def heading_error(deskew):
        scene = Scene(robot={"drift": NO_DRIFT}, deskew=deskew)
        scene.read = lambda: [scene.robot.scan(sweep=arc(0.04, 0.4))]
        scene.drive(0.2, 2.0, 6, dt=0.2)
        return np.median([abs(math.sin(e.pose[2] - t[2])) for e, t in zip(scene.estimates, scene.truths, strict=True)])

    assert heading_error(True) < 0.005
    assert heading_error(False) > 0.05


def test_two_lidars_are_both_used():
    """Each sees one flat wall, which pins down only one coordinate."""
    plan = FloorPlan([wall(2.01, -8, 2.01, 8, 0.02), wall(-8, 2.01, 8, 2.01, 0.02)])
    scene = Scene(plan, IDENTITY, maps=[plan.grid()], known=False, update_min_d=0.02)
    scene.localizer.set_pose((0.2, -0.2, 0.0))
    lidars = {"front": Lidar(field_of_view=1.0), "left": Lidar(field_of_view=1.0, mount=(0.0, 0.1, math.pi / 2))}
    robot, rng = scene.robot, np.random.default_rng(0)
    scene.read = lambda: [
        replace(each.scan(plan, robot.pose, rng, robot.time), sensor=name) for name, each in lidars.items()
    ]
    scene.drive(0.1, 0, 3).assert_found(within=0.04)


def test_time_that_runs_backwards():
    scene = Scene().follow(ROUTE[:1])
    scene.robot.time = 0.0
    scene.follow(ROUTE[1:3]).assert_tracked()
