import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pf_localization.driving.outline import Outline
from pf_localization.driving.surroundings import Surroundings
from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, inverse, transform_points
from pf_localization.readings import Scan

CART = Outline.around("[[0.5, 0.2], [0.5, -0.25], [-.3, -0.25], [-0.3, 0.2]]")


def travel(scan):
    surroundings = Surroundings(Outline.circle(0.2))
    surroundings.add_odometry(0, IDENTITY)
    surroundings.add_scan(0, scan, IDENTITY)
    return None if surroundings.stale_input(0, 1) else surroundings.travel_ahead(surroundings.obstacles())


@pytest.mark.parametrize(
    ("reading", "expected"),
    [(1.0, 0.9), (math.inf, math.inf), (9.0, math.inf), (-math.inf, 0.05), (math.nan, None), (0.0, None)],
)
def test_special_ranges_follow_rep_117(reading, expected):
    assert travel(Scan([reading], 0, 0, range_min=0.15, range_max=9, mount=(0.1, 0, 0))) == pytest.approx(expected)


def test_obstacles_are_placed_by_the_whole_mount_and_the_robot_itself_is_none():
    upside_down_facing_left = np.array([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])
    assert travel(Scan([2, 3], -math.pi / 2, math.pi, mount=upside_down_facing_left)) == pytest.approx(2.8)
    assert travel(Scan([0.1], 0, 0)) == math.inf


def test_what_has_left_the_view_is_remembered_and_what_has_left_the_spot_is_not():
    surroundings = Surroundings(Outline.circle(0.2))
    surroundings.add_scan(0, Scan([1.0], 0, 0), IDENTITY)
    for yaw, expected in ((math.pi / 2, [[0, -1]]), (0.0, np.empty((0, 2)))):
        surroundings.add_odometry(0, (0, 0, yaw))
        surroundings.add_scan(0, Scan([math.inf], 0, 0), (0, 0, yaw))
        np.testing.assert_allclose(surroundings.remembered_obstacles(), expected, atol=1e-6)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.floats(-3.2, 3.2), st.sampled_from([CART, Outline.circle(0.3)]))
def test_the_free_travel_is_where_stepping_forward_first_touches(seed, bearing, outline):
    points = np.random.default_rng(seed).uniform(-3, 3, (30, 2))
    points = points[np.hypot(*points.T) > 0.6]
    steps = np.arange(0, 5, 0.01)
    poses = [(step * math.cos(bearing), step * math.sin(bearing), bearing) for step in steps]
    touches = [len(outline.outside(transform_points(inverse(pose), points))) < len(points) for pose in poses]
    expected = steps[touches.index(True)] if any(touches) else math.inf
    assert outline.free_travel(points, np.array([bearing]))[0] == pytest.approx(expected, abs=0.011)


def test_a_rectangle_cannot_turn_beside_a_wall_that_it_can_pass():
    wall = np.column_stack([np.linspace(-2, 2, 50), np.full(50, 0.4)])
    assert CART == (0.5, 0.3, 0.25, False)
    assert not CART.can_turn(wall) and CART.can_turn(np.add(wall, (0, 0.2)))
    assert CART.free_travel(wall, np.zeros(1))[0] == math.inf


@pytest.mark.parametrize("text", ["[[1, 1], [1, -1]]", "[[1, 1], [1", "round", "[[1, 1], [1], [0, 0]]", "{a: 1}"])
def test_a_bad_footprint_is_refused_by_name(text):
    with pytest.raises(InputError, match="footprint"):
        Outline.around(text)
