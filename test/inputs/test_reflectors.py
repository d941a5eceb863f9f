"""Bright spots in simulated scans, against where the posts stand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.plain_messages import Robot, scan

from pf_localization import Scan, Settings
from pf_localization.geometry import inverse, transform_points
from pf_localization.inputs import rigid
from pf_localization.inputs.reflectors import reflectors_in
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

SETTINGS = Settings(reflector_intensity=200)
POSTS = np.array([(-2.0, 0.0), (3.0, 0.0), (3.0, 0.5), (0.5, -3.9), (-1.0, 2.0)])
HIDDEN = (3.0, 3.0)
HALL = FloorPlan([*room(-4, -4, 4, 4), Box(2, 2, 0.5, 0.5)], [*POSTS, HIDDEN])


def on_the_base(sightings):
    return sightings.points @ sightings.mount[:2, :3].T + sightings.mount[:2, 3]


@given(st.floats(-4, 4), st.sampled_from([(0.0, 0.0, 0.0), (0.1, 0.0, 0.15)]))
def test_each_post_in_view_is_one_sighting_even_across_the_seam_and_on_the_move(heading, sweep):
    robot = Orazio(HALL, (0, 0, heading), lidar=Lidar(beams=1440, mount=(0.2, 0.1, 1.0), reflector_radius=0.04))
    seen = on_the_base(reflectors_in(*robot.scan_with_intensities(sweep), SETTINGS))
    misses = np.linalg.norm(seen[:, None] - transform_points(inverse(robot.pose), POSTS), axis=2)
    assert sorted(misses.argmin(axis=1)) == [0, 1, 2, 3, 4] and misses.min(axis=1).max() < 0.06


def test_a_post_on_the_seam_is_one_sighting():
    robot = Orazio(HALL, (0, 0, 0), lidar=Lidar(reflector_radius=0.08))
    reading, intensities = robot.scan_with_intensities()
    assert min(intensities[[0, -1]]) > 200 and len(reflectors_in(reading, intensities, SETTINGS).points) == len(POSTS)


def test_an_upside_down_lidar_sees_its_reflectors_on_the_other_side():
    mount = rigid.to_matrix(rigid.from_xyz_rpy(1, 0, 0.3, math.pi, 0, 0))
    seen = reflectors_in(Scan([2.0], math.pi / 2, 0.1, mount=mount), np.array([255.0]), SETTINGS)
    assert np.allclose(on_the_base(seen), [(1, -2)])


@pytest.mark.parametrize(("bright", "count"), [(slice(0, 0), 0), (slice(3, 9), 1), (slice(3, 60), 0), (slice(None), 0)])
def test_a_wide_bright_surface_is_no_reflector(bright, count):
    intensities = np.zeros(628)
    intensities[bright] = 255
    assert len(reflectors_in(Scan(np.full(628, 2.0), 0, 0.01), intensities, SETTINGS).points) == count


@given(st.lists(st.tuples(st.floats(0, 9) | st.floats(), st.just(255.0) | st.floats()), max_size=30))
def test_any_scan_gives_finite_sightings_and_no_more_than_it_has_bright_rays(rays):
    robot, (ranges, intensities) = Robot(reflector_intensity=200), np.reshape(rays, (-1, 2)).T
    robot.by_tf(1)
    robot.add_scan(scan(1, ranges=ranges, intensities=intensities))
    points = robot.ready()[0].reflectors.points
    assert np.isfinite(points).all() and len(points) <= sum(bright >= 199.9 for _, bright in rays)
