"""Ray casting against the exact crossing of every blocked cell."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN
from pf_localization.maps.ray_casting import RayCaster


def brute_force(cells, x, y, angle, reach, grown=0.0):
    """The first entry into any blocked cell, each of which is `grown` on all sides."""
    rows, columns = np.nonzero(np.pad(cells[1:-1, 1:-1] != FREE, 1, constant_values=True))
    enter, leave = 0.0, np.inf
    for start, direction, low in ((x, np.cos(angle), columns), (y, np.sin(angle), rows)):
        crossings = [
            (edge - start[..., None]) / (direction[..., None] + 1e-30) for edge in (low - grown, low + 1 + grown)
        ]
        enter, leave = np.maximum(enter, np.minimum(*crossings)), np.minimum(leave, np.maximum(*crossings))
    return np.minimum(np.where(enter <= leave, enter, np.inf).min(axis=-1), reach)


def rows_of(x, y, angle):
    return np.array(np.broadcast_arrays(x, y, np.cos(angle), np.sin(angle)), np.float32)


def cast_from(cells, x, y, angles, reach=1e4):
    return RayCaster(cells).cast(rows_of(x, y, np.array(angles)), np.array([[0, 0, 1, 0]], np.float32), reach)[0]


@given(
    shape=st.tuples(st.integers(6, 40), st.integers(6, 40)),
    clutter=st.sampled_from([0, 0.01, 0.1, 0.5]),
    count=st.sampled_from([1, 30, 257]),
    reach=st.floats(0.5, 80),
    seed=st.integers(0, 1000),
)
def test_ranges_agree_with_brute_force(shape, clutter, count, reach, seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([FREE, OCCUPIED, UNKNOWN], shape, p=[1 - clutter, clutter / 2, clutter / 2]).astype(np.int8)
    x, y, yaw = rng.uniform((2, 2, -4), (shape[1] - 2, shape[0] - 2, 4), (count, 3)).T
    ahead, aside, bearing = rng.uniform((-1, -1, -4), (1, 1, 4), (3, 3)).T
    ranges = RayCaster(cells).cast(rows_of(x, y, yaw), rows_of(ahead, aside, bearing).T.copy(), reach)
    starts = x + 1j * y + np.exp(1j * yaw) * (ahead + 1j * aside)[:, None]
    # A ray that grazes a corner may round either way.
    low, high = (
        brute_force(cells, starts.real, starts.imag, yaw + bearing[:, None], reach, by) for by in (1e-4, -1e-4)
    )
    assert ((low - 1e-3 <= ranges) & (ranges <= high + 1e-3)).all()


def test_rays_along_the_axes_cross_more_than_the_largest_square():
    ranges = cast_from(np.zeros((700, 900), np.int8), 300.25, 100.5, np.arange(4) * np.pi / 2)
    assert ranges == pytest.approx([598.75, 598.5, 299.25, 99.5], abs=1e-2)


def test_no_ray_slips_through_the_corners_of_a_diagonal_wall():
    rows, columns = np.indices((41, 41))
    diamond = np.where(abs(rows - 20) + abs(columns - 20) == 9, OCCUPIED, FREE).astype(np.int8)
    assert cast_from(diamond, 20.5, 20.5, np.arange(1, 8, 2) * np.pi / 4) == pytest.approx([4.5 * 2**0.5] * 4, abs=1e-3)


@pytest.mark.parametrize("far", [-1e12, -0.5, 10.5, 1e12])
def test_a_ray_from_off_the_map_has_no_length(far):
    cells, angles = np.zeros((10, 10), np.int8), np.linspace(0, 6, 13)
    assert not cast_from(cells, far, 5.5, angles).any()
    assert not cast_from(cells, 5.5, far, angles).any()
