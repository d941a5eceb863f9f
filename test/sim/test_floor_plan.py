import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.geometry import transform_points
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN
from pf_localization.sim.floor_plan import Box, FloorPlan, room


def sides(box):
    corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (box.length / 2, box.width / 2)
    corners = transform_points((box.x, box.y, box.yaw), corners)
    return zip(corners, np.roll(corners, 1, axis=0), strict=True)


def first_side_hit(boxes, start, angle):
    nearest = math.inf
    for first, second in (side for box in boxes for side in sides(box)):
        lines = np.column_stack([(math.cos(angle), math.sin(angle)), first - second])
        distance, along = np.linalg.solve(lines, first - start)
        if distance >= 0 and 0 <= along <= 1:
            nearest = min(nearest, distance)
    return nearest


def cell_centres(grid, value):
    rows, columns = np.nonzero(grid.cells == value)
    return transform_points(grid.origin, (np.column_stack([columns, rows]) + 0.5) * grid.resolution)


@given(st.integers(0, 10**6), st.sampled_from([3.0, math.inf]))
def test_rays_end_where_they_first_cross_a_side(seed, reach):
    rng = np.random.default_rng(seed)
    boxes = [Box(*rng.uniform((-5, -5, 0.1, 0.1, -4), (5, 5, 4, 1, 4))) for _ in range(6)]
    plan, starts, angles = FloorPlan(boxes), rng.uniform(-5, 5, (8, 2)), rng.uniform(-4, 4, 8)
    expected = np.array(
        [first_side_hit(boxes, *ray) if plan.clearance(*ray[0]) else 0 for ray in zip(starts, angles, strict=True)]
    )
    assert plan.cast(*starts.T, angles, reach) == pytest.approx(np.where(expected <= reach, expected, math.inf))


def test_rays_parallel_to_the_walls():
    assert FloorPlan(room(0, 0, 4, 3)).cast(1, 1, np.arange(4) * math.pi / 2) == pytest.approx([2.95, 1.95, 0.95, 0.95])


def test_an_empty_world_has_no_returns():
    assert FloorPlan([]).cast(0, 0, np.zeros(2)).tolist() == [math.inf] * 2


def test_clearance_is_measured_to_sides_and_corners():
    plan = FloorPlan([Box(0, 0, 4, 2, math.pi / 2)])
    assert [plan.clearance(*point) for point in [(0, 0), (3, 0), (4, 6)]] == pytest.approx([0, 2, 5])


@pytest.mark.parametrize("yaw", [0.0, 0.3, 0.8, 2.0])
def test_a_surface_runs_through_the_centres_of_its_cells(yaw):
    grid = FloorPlan([Box(0, 0, 20, 1, yaw)]).grid()
    solid = grid.cells == OCCUPIED
    grid.cells[np.logical_and.reduce([np.roll(solid, step, axis) for step in (1, -1) for axis in (0, 1)])] = FREE
    along, across = transform_points((0, 0, -yaw), cell_centres(grid, OCCUPIED)).T
    assert np.abs(across[np.abs(along) < 9]).mean() == pytest.approx(0.5, abs=0.002)


def test_only_what_is_open_to_the_edge_is_unknown():
    grid = FloorPlan([*room(0, 0, 2, 2), *room(3, 0, 5, 2)[:3]]).grid(unknown_outside=True)
    assert np.ptp(cell_centres(grid, FREE), axis=0) == pytest.approx([1.8, 1.8])
    assert np.isclose(cell_centres(grid, UNKNOWN), (4, 1)).all(axis=1).any()


def test_added_boxes_leave_the_first_plan_as_it_was():
    plan = FloorPlan(room(0, 0, 4, 3))
    crowded = plan.with_boxes([Box(2, 1, 0.4, 0.4)])
    assert [world.cast(1, 1, np.zeros(1))[0] for world in (plan, crowded)] == pytest.approx([2.95, 0.8])
