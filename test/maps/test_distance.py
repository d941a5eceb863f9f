import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import GridMap, InputError, load_map
from pf_localization.geometry import inverse, transform_points
from pf_localization.maps.distance import FARTHEST, DistanceField
from pf_localization.maps.grid import classified
from pf_localization.sim.floor_plan import Box, FloorPlan


@given(st.integers(1, 25), st.integers(1, 25), st.floats(0, 0.95), st.integers(0, 2**32 - 1))
def test_distances_agree_with_brute_force(rows, columns, walls, seed):
    cells = np.random.default_rng(seed).choice(
        [100, 0, -1], (rows, columns), p=[walls, (1 - walls) / 2, (1 - walls) / 2]
    )
    cells = np.column_stack([cells, np.zeros(rows), np.full(rows, 100)])
    field = DistanceField(GridMap(cells, 0.05))
    occupied = field.cells == 100
    buried = np.all([np.roll(occupied, step, axis) for step in (1, -1) for axis in (0, 1)], axis=0)
    surfaces = np.argwhere(occupied & ~buried)
    offsets = np.indices(occupied.shape).transpose(1, 2, 0)[:, :, None] - surfaces
    expected = (offsets**2).sum(axis=3).min(axis=2, initial=FARTHEST**2)
    assert np.array_equal(field.squared[1:-1, 1:-1], expected[1:-1, 1:-1])


def test_far_distances_are_capped():
    cells = np.zeros((300, 700))
    cells[10, 20] = 100
    field = DistanceField(GridMap(cells, 0.05))
    rows, columns = np.indices(field.cells.shape) - np.argwhere(field.cells == 100).reshape(2, 1, 1)
    assert np.array_equal(field.squared[1:-1, 1:-1], np.minimum(rows**2 + columns**2, FARTHEST**2)[1:-1, 1:-1])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (np.full((3, 3), 100), "all wall"),
        (np.full((3, 3), -1), "no walls: every cell is unknown"),
        (np.zeros((0, 4)), "no walls"),
        ([[0, 40, -1]], "no walls: no cell is over 40% occupied"),
    ],
)
def test_a_map_that_cannot_work_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        DistanceField(GridMap(cells, 0.05))


@pytest.mark.parametrize(
    ("cells", "meaning"),
    [
        ([0, 100, -1, 10, 50, 90], [0, 100, -1, -1, -1, -1]),  # as Nav2 reads it
        ([3, 97, -1, 10, 50, 70], [0, 100, -1, 0, -1, 100]),  # probabilities
        ([0, 98, 0, 0, 50, 70], [0, 100, 0, 0, -1, 100]),
        ([-1, 100, -1, -1, 50, 100], [0, 100, 0, 0, 0, 100]),  # walls alone
    ],
)
def test_what_the_cells_of_a_map_mean(cells, meaning):
    found = classified(np.array([cells], np.int8))[0]
    assert np.where(np.isin(found, (0, 100)), found, -1).tolist() == meaning


def test_random_poses_cover_the_free_cells_evenly():
    cells, origin = np.random.default_rng(0).choice([0, 100, -1], (6, 7)), (3.0, -2.0, 0.7)
    cells[2] = 100
    poses = DistanceField(GridMap(cells, 0.5, origin)).random_poses(20_000, np.random.default_rng(1))
    columns, rows = (transform_points(inverse(origin), poses) // 0.5).astype(int).T
    counts = np.bincount(rows * 7 + columns, minlength=42).reshape(6, 7)
    assert not counts[cells != 0].any()
    assert counts[cells == 0] == pytest.approx(20_000 / (cells == 0).sum(), rel=0.12)
    assert abs(np.exp(1j * poses[:, 2]).mean()) < 0.03


def test_thick_drawn_walls_are_not_blurred():
    assert DistanceField(FloorPlan([Box(3 * i, 0, 8, 0.6, 0.3 * i) for i in range(6)]).grid(0.1)).blur < 0.01


def test_a_smeared_map_is_blurred_and_a_sharp_one_is_not(shared_data):
    assert DistanceField(load_map(shared_data / "runs/wean_map.yaml")).blur > 0.15
    assert DistanceField(load_map(shared_data / "runs/intel_map.yaml")).blur < 0.01
