"""Clouds over slopes, from tilted sensors, and from drivers that deskew. They are ray-cast, and the walls are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs.plain_messages import Robot, circle, tf
from inputs.test_clouds import cloud, convert, ends, off_the_walls, robot_with
from scipy.spatial.transform import Rotation

from pf_localization.geometry import compose, inverse, transform_points
from pf_localization.inputs import rigid

WALLS = (-9.0, 14.0, -6.0, 8.0)  # the least and the most x, and the same for y


def flat(x, y):
    return 0 * x


def cast(height, rotation, ground=flat, elevations=(-25, 15), walls=WALLS, more=None):
    """What 32 rings see from above the origin, in the sensor's frame. `more` tells points that are inside things."""
    bearing, elevation = np.meshgrid(np.radians(np.arange(0, 360, 1.0)), np.radians(np.linspace(*elevations, 32)))
    rays = np.stack([np.cos(elevation) * np.cos(bearing), np.cos(elevation) * np.sin(bearing), np.sin(elevation)], -1)
    rays = rays.reshape(-1, 3)
    along = rotation.apply(rays)
    ranges = np.zeros(len(rays))
    for step in (0.2, 0.02, 0.002):
        going = np.arange(len(rays))
        while len(going):
            x, y, z = (along[going] * (ranges[going, None] + step) + (0, 0, height)).T
            free = (walls[0] < x) & (x < walls[1]) & (walls[2] < y) & (y < walls[3]) & (z > ground(x, y)) & (z < 6)
            going = going[free & ~more(x, y, z) if more else free]
            ranges[going] += step
    return rays * (ranges + np.random.default_rng(0).normal(0, 0.01, len(rays)))[:, None]


def tilted(roll, pitch):
    return Rotation.from_euler("xyz", [roll, pitch, 0])


def from_the_walls(reading, walls=WALLS):
    x, y = ends(reading).T
    return np.min(np.abs([x - walls[0], x - walls[1], y - walls[2], y - walls[3]]), axis=0)


def untold(**values):
    """A robot with no TF at all."""
    robot = Robot(mounted_on=None, recorded=True, odom_source="lidar", **values)

    def scan_of(points):
        robot.add_cloud(cloud(101, points))
        return robot.flush()[0].reading

    return robot, scan_of


@given(st.floats(-0.4, 0.4), st.floats(-0.4, 0.4), st.floats(0.4, 2.0), st.booleans())
@settings(max_examples=12, deadline=None, derandomize=True)
def test_a_tilt_that_nothing_states_is_found(roll, pitch, height, has_tf):
    points = cast(height, tilted(roll, pitch))
    reading = (
        convert(cloud(101, points), robot_with((0, 0, height, 0, 0, 0))).reading if has_tf else untold()[1](points)
    )
    assert np.isfinite(reading.ranges).sum() > 120 and from_the_walls(reading).max() < 0.1


def test_the_notice_for_a_missing_mount_names_the_height():
    robot, scan_of = untold()
    scan_of([(2, 0, 1)])
    assert robot.said("'lidar'", "height", "sensor_mount.z") == 1


@pytest.mark.parametrize(
    "ground",
    [
        pytest.param(lambda x, y: 0.12 * np.maximum(x - 4, 0), id="a ramp ahead"),
        pytest.param(lambda x, y: 0.09 * np.abs(y), id="a valley"),
        pytest.param(lambda x, y: -0.006 * (x * x + y * y), id="a crest"),
    ],
)
def test_ground_that_is_not_one_plane_is_no_wall(ground):
    points = cast(1.0, tilted(0, 0), ground)
    reading = convert(cloud(101, points), robot_with((0, 0, 1.0, 0, 0, 0))).reading
    assert np.isfinite(reading.ranges).sum() > 300 and np.mean(from_the_walls(reading) < 0.2) > 0.98


def test_a_low_box_stays_and_a_roof_does_not():
    def things(x, y, z):
        return ((abs(x - 4) < 0.6) & (abs(y) < 1) & (z < 0.35)) | ((abs(x + 5) < 2) & (abs(y) < 2) & (abs(z - 2) < 0.2))

    points = cast(0.8, tilted(0.1, -0.1), more=things)
    reading = convert(cloud(101, points), robot_with((0, 0, 0.8, 0, 0, 0))).reading
    inside = ends(reading)[from_the_walls(reading) > 0.1]
    assert len(inside) > 25 and np.abs(inside[:, 0] - 3.4).max() < 0.1


@pytest.mark.parametrize("elevations", [(-25, 15), (10, 40)], ids=["with the ground in view", "without"])
def test_the_odometrys_tilt_keeps_walls_upright_on_a_slope(elevations):
    slope, walls = 0.2, (-3.0, 3.0, -2.0, 2.0)
    rotation = tilted(0, -slope)
    robot = Robot(cloud_max_height=2.0)
    robot.tree.add("base_footprint", "lidar", None, rigid.from_xyz_rpy(0, 0, 0.6, 0, 0, 0))
    robot.add_transforms(tf(101, "odom", "base_footprint", (0, 0, 0), tuple(rotation.as_quat())))
    x, _, z = rotation.apply((0, 0, 0.6))
    seen_walls = (walls[0] - x, walls[1] - x, *walls[2:])
    points = cast(z, rotation, lambda ahead, _: (ahead + x) * math.tan(slope), elevations, seen_walls)
    reading = convert(cloud(101, points), robot).reading
    assert np.isfinite(reading.ranges).sum() > 250 and from_the_walls(reading, walls).max() < 0.05


def test_walls_alone_are_not_taken_for_ground():
    walls = (-1.5, 2.0, -1.2, 1.6)
    points = cast(1.0, tilted(0, 0), elevations=(-15, 15), walls=walls)
    found, given_only = (
        convert(cloud(101, points), robot_with((0, 0, 1.0, 0, 0, 0), cloud_find_ground=each)).reading.ranges
        for each in (True, False)
    )
    assert np.array_equal(found, given_only, equal_nan=True) and np.isfinite(found).sum() == 360


def test_a_band_that_begins_under_the_base_is_measured_from_it():
    reading = untold(cloud_min_height=-0.4, cloud_max_height=0.5)[1](cast(0.7, tilted(0, 0)))
    assert np.isfinite(reading.ranges).sum() > 300 and from_the_walls(reading).max() < 0.05


def test_what_shows_between_the_points_of_a_sparse_surface_is_left_out_and_a_doorway_is_not():
    bearings = np.radians(np.arange(0, 40, 0.25))
    ranges = np.where((np.arange(160) % 5 == 2) | (abs(bearings - 0.5) < 0.04), 9.0, 4.0)
    reading = convert(
        cloud(101, np.transpose([ranges * np.cos(bearings), ranges * np.sin(bearings), 0 * ranges]))
    ).reading
    x, y = ends(reading)[np.hypot(*ends(reading).T) > 5].T
    assert len(x) >= 18 and np.abs(np.arctan2(y, x) - 0.5).max() < 0.05


def sweep(mount, deskewed):
    """16 rings over 0.1 s from 101 s, as the robot drives its circle in the room of `off_the_walls`."""
    times = np.repeat(np.linspace(0, 0.1, 450), 16)
    bearings, slopes = -math.tau * times / 0.1, np.tile(np.tan(np.radians(np.arange(-15, 16, 2))), 450)
    poses = np.array([compose(circle(101 + time), mount) for time in times])
    x, y, yaw = poses.T
    cos, sin = np.cos(yaw + bearings), np.sin(yaw + bearings)
    reach = np.minimum((np.where(cos > 0, 4.95, -2.95) - x) / cos, (np.where(sin > 0, 5.95, -1.95) - y) / sin)
    reach = np.minimum(reach, np.where(slopes < 0, -0.6, 1.8) / slopes)
    level = np.column_stack([reach * np.cos(bearings), reach * np.sin(bearings)])
    if deskewed:
        level = transform_points(inverse(tuple(poses[0])), np.column_stack([x + reach * cos, y + reach * sin]))
    return cloud(101, np.column_stack([level, reach * slopes]), time=times.astype("f4"))


@pytest.mark.parametrize("deskewed", [False, True])
def test_a_cloud_is_deskewed_once_whether_or_not_its_driver_has(deskewed):
    robot = robot_with((0.3, 0.1, 0.6, 0, 0, 1.0))
    assert off_the_walls(convert(sweep((0.3, 0.1, 1.0), deskewed), robot).reading) < 0.025
    assert robot.said("the driver has deskewed") == deskewed
