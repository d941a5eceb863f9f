"""The proving ground's geometry and days, against independent answers."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.ground.boxes import cast, cell_centres, distances, painted
from benchmarks.ground.buildings import Style, draw_building
from benchmarks.ground.days import DAYS_A_BUILDING, Start, draw_day
from benchmarks.ground.floors import largest_region
from benchmarks.ground.poses import integrated, steps_of
from benchmarks.ground.robots import ROBOTS
from benchmarks.ground.routes import Floor, draw_route
from benchmarks.ground.troubles import TROUBLES
from pf_localization.maps.grid import FREE, OCCUPIED


def random_boxes(rng, count):
    return rng.uniform([0, 0, -4, 0.05, 0.05], [10, 10, 4, 4, 1], (count, 5))


def complex_corners(boxes):
    x, y, yaw, length, width = boxes.T[:, :, None]
    unit = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
    return x + 1j * y + np.exp(1j * yaw) * (unit.real * length + 1j * unit.imag * width)


def brute_force(sensor, bearings, boxes):
    """Every ray against every edge."""
    corners = complex_corners(boxes) - complex(*sensor[:2])
    turn = np.exp(-1j * (sensor[2] + bearings))[:, None]
    begin = corners.ravel() * turn
    end = np.roll(corners, 1, axis=1).ravel() * turn
    crossing = begin.real + (end.real - begin.real) * begin.imag / (begin.imag - end.imag)
    return np.where((begin.imag * end.imag < 0) & (crossing > 0), crossing, np.inf).min(axis=1)


def ranges_of(day):
    return np.array([scan.ranges for scan in day.scans])


def reported(day):
    stamps = np.array([scan.stamp for scan in day.scans])
    return [array.tobytes() for array in (ranges_of(day), stamps, day.odometry, day.grid.cells)]


def cells_at(grid, points):
    columns = np.floor((points.real - grid.origin[0]) / grid.resolution).astype(int)
    rows = np.floor((points.imag - grid.origin[1]) / grid.resolution).astype(int)
    return grid.cells[rows.clip(0, grid.cells.shape[0] - 1), columns.clip(0, grid.cells.shape[1] - 1)]


@pytest.mark.parametrize("robot", ROBOTS, ids=lambda robot: robot.name)
def test_the_caster_agrees_with_brute_force(robot):
    rng = np.random.default_rng(1)
    boxes = random_boxes(rng, 25)
    sensors = rng.uniform([0, 0, -4], [10, 10, 4], (40, 3))
    sensors = np.array([sensor for sensor in sensors if distances(boxes, sensor[None]).min() > 0])
    moving = np.tile(np.vstack([boxes[20:], [np.nan, 5, 0, 9, 9]]), (len(sensors), 1, 1))
    expected = np.array([brute_force(sensor, robot.bearings, boxes) for sensor in sensors])
    expected[expected > robot.reach] = np.inf
    np.testing.assert_allclose(cast(sensors, robot.bearings, robot.reach, boxes[:20], moving), expected, rtol=1e-5)


def test_a_painted_box_has_its_area():
    xs, ys = cell_centres(10, 8, 0.02)
    assert painted(np.array([[5, 4, 0.7, 3, 1]]), 0.25, xs, ys, 0.02).sum() * 0.02**2 == pytest.approx(3.5 * 1.5, 0.01)


def test_the_floor_is_the_largest_region_indoors():
    free = np.ones((30, 30), bool)
    free[10:17, 10:20] = False
    free[11:16, 11:13] = True
    free[11:16, 14:19] = True
    assert np.argwhere(largest_region(free)).tolist() == [[r, c] for r in range(11, 16) for c in range(14, 19)]


def test_steps_add_up_to_their_poses():
    poses = np.vstack([np.zeros(3), np.random.default_rng(0).uniform(-3, 3, (20, 3))])
    np.testing.assert_allclose(integrated(steps_of(poses)), poses, atol=1e-9)


@pytest.mark.parametrize("style", Style)
def test_a_route_is_smooth_and_never_touches_anything(style):
    for seed, robot in enumerate(ROBOTS):
        rng = np.random.default_rng(seed)
        building = draw_building(style, rng)
        floor = Floor(building)
        route = draw_route(floor, floor.any_cell(rng), robot, 40, rng)
        lengths = np.linalg.norm(np.diff(route[:, :2], axis=0), axis=1)
        corners = complex_corners(building.solids())
        edges = (np.roll(corners, 1, axis=1) - corners).ravel()
        offsets = (route[:, 0] + 1j * route[:, 1])[:, None] - corners.ravel()
        assert np.abs(offsets - (offsets / edges).real.clip(0, 1) * edges).min() > 0.22
        assert lengths.sum() == pytest.approx(40, rel=0.15)
        assert lengths.max() <= 1.01 * robot.speed / robot.rate
        assert not lengths[: 2 * int(robot.rate) - 1].any()


@pytest.mark.parametrize("address", range(8))
def test_scans_taken_from_the_truth_end_on_the_map_s_walls(address):
    day = draw_day(2, address * DAYS_A_BUILDING, Start.CLICK, metres=15)
    assert (cells_at(day.grid, day.truth[:, 0] + 1j * day.truth[:, 1]) == FREE).mean() > 0.85
    scan = day.scans[0]
    bearings = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    ranges = ranges_of(day)
    returned = np.isfinite(ranges)
    seen = np.where(returned, ranges, 0) * np.exp(1j * bearings) * complex(*scan.mount[:2, 0])
    seen += complex(*scan.mount[:2, 3])
    x, y, yaw = day.truth.T[:, :, None]
    ends = (x + 1j * y + np.exp(1j * yaw) * seen)[returned]
    nudges = day.grid.resolution * np.array([0, 1, -1, 1j, -1j])
    assert (cells_at(day.grid, ends[:, None] + nudges) == OCCUPIED).any(axis=1).mean() > 0.55


def test_the_same_arguments_give_the_same_day():
    first = reported(draw_day(3, 5, Start.CARRIED, 2, 10))
    for seed in (4, 5):  # also pushes its building out of the cache
        assert reported(draw_day(seed, 5, Start.CARRIED, 2, 10)) != first
    assert reported(draw_day(3, 5, Start.CARRIED, 2, 10)) == first


def test_a_kidnapping_shows_only_in_the_truth():
    day = draw_day(0, 1, Start.CARRIED, metres=20)
    row = day.carried_at
    assert math.dist(day.truth[row - 1, :2], day.truth[row, :2]) > 2.8
    np.testing.assert_allclose(day.odometry[row], day.odometry[row - 1])
    assert np.ptp(np.diff([scan.stamp for scan in day.scans])) < 1e-9


def test_a_robot_that_is_astray_has_the_same_scans_and_another_map():
    astray = draw_day(0, 1, Start.ASTRAY, metres=10)
    cold = draw_day(0, 1, Start.COLD, metres=10)
    assert np.array_equal(ranges_of(astray), ranges_of(cold))
    assert astray.grid.cells.shape != cold.grid.cells.shape
    assert np.isnan(astray.truth).all()
    assert astray.click is None
    assert cold.click is None


@pytest.mark.parametrize("name", TROUBLES)
def test_a_trouble_changes_the_day_and_leaves_the_truth(name):
    changed = 0
    for number in range(DAYS_A_BUILDING):
        plain = draw_day(0, number, Start.CLICK, metres=15)
        day = draw_day(0, number, Start.CLICK, [name], metres=15)
        assert {*map(tuple, day.truth)} <= {*map(tuple, plain.truth)}
        assert name in ("passing_cart", "lost_scans") or np.array_equal(day.truth, plain.truth)
        changed += reported(day) != reported(plain)
    assert changed >= 2  # a robot that looks ahead cannot see what it tows
    assert reported(draw_day(0, number, Start.CLICK, metres=15)) == reported(plain)


def test_any_two_troubles_combine():
    for i, pair in enumerate(itertools.combinations(TROUBLES, 2)):
        day = draw_day(0, i % DAYS_A_BUILDING, Start.CARRIED, pair, metres=4)
        assert day.troubles == pair
        assert len(day.scans) == len(day.odometry) == len(day.truth) > day.carried_at
        assert np.isfinite(day.odometry).all()
        assert (np.diff([scan.stamp for scan in day.scans]) > 0).all()


def test_an_unknown_trouble_is_named():
    with pytest.raises(ValueError, match="gremlins"):
        draw_day(0, 0, Start.CLICK, ["gremlins"])
