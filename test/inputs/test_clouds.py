"""Clouds become scans, whatever their layout. The answers come from a loop over the points, or from the true walls."""

import array
import math
import subprocess
import sys
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.plain_messages import Robot, circle, header, scan, tf

from pf_localization import limits
from pf_localization.geometry import compose, inverse, transform_points
from pf_localization.inputs import rigid
from pf_localization.inputs.flattening import BEARINGS, OWN_BODY
from pf_localization.inputs.see_through import BEHIND, NEIGHBOURS, WIDEST_HOLE
from pf_localization.inputs.terrain import FLOOR_SLOPE
from pf_localization.sim.floor_plan import FloorPlan, room

DATATYPES = {"u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8, "u8": 10}
ROOM = FloorPlan(room(-3, -2, 5, 6))
OPTICAL = (0.2, 0.0, 0.5, -math.pi / 2, 0.0, -math.pi / 2)


def cloud(stamp, points, *, kind="f4", order="xyz", gap=0, rows=1, row_gap=0, endian="<", frame="lidar", **more):
    """`more` holds further columns. `gap` bytes of padding follow each field, and `row_gap` each row."""
    points = np.reshape(points, (-1, 3))
    with np.errstate(over="ignore"):
        columns = {name: points[:, "xyz".index(name)].astype(kind) for name in order} | more
    offsets = np.cumsum([0, *(column.itemsize + gap for column in columns.values())]).tolist()
    kinds = [column.dtype.str[1:] for column in columns.values()]
    layout = {"names": [*columns], "formats": [endian + k for k in kinds], "offsets": offsets[:-1]}
    packed = np.zeros(len(points), {**layout, "itemsize": offsets[-1]})
    for name, column in columns.items():
        packed[name] = column
    lines = [row.tobytes() + b"\xff" * row_gap for row in packed.reshape(rows, len(points) // rows)]
    return Fields(
        header=header(stamp, frame),
        height=rows,
        width=len(points) // rows,
        fields=[
            Fields(name=n, offset=o, datatype=DATATYPES[k]) for n, o, k in zip(columns, offsets, kinds, strict=False)
        ],
        is_bigendian=endian == ">",
        point_step=offsets[-1],
        row_step=len(lines[0]),
        data=array.array("B", b"".join(lines)),
    )


def robot_with(mount=(0, 0, 0.6, 0, 0, 0), **values):
    robot = Robot(**values)
    robot.tree.add("base_footprint", "lidar", None, rigid.from_xyz_rpy(*mount))
    for tick in range(100):
        robot.by_tf(100 + tick / 50)
    return robot


def convert(message, robot=None):
    robot = robot or robot_with()
    robot.add_cloud(message)
    (paired,) = robot.ready()
    return paired


def ends(reading):
    """In the base's frame."""
    rays = np.flatnonzero(np.isfinite(reading.ranges))
    angles = reading.angle_min + reading.angle_increment * rays
    return (reading.ranges[rays] * [np.cos(angles), np.sin(angles)]).T @ reading.mount[:2, :2].T + reading.mount[:2, 3]


def seen_from(mount, points):
    return (
        np.column_stack([points, np.ones(len(points))]) @ np.linalg.inv(rigid.to_matrix(rigid.from_xyz_rpy(*mount))).T
    )[:, :3]


def shows_through(ranges, i):
    def is_hidden_from(side):
        around = [ranges[(i + side * step) % BEARINGS] for step in range(1, WIDEST_HOLE + 1)]
        return any(each < ranges[i] - BEHIND for each in [each for each in around if each > 0][:NEIGHBOURS])

    return is_hidden_from(-1) and is_hidden_from(1)


angles = st.floats(-1.5, 1.5)
mounts = st.just(OPTICAL) | st.tuples(angles, angles, st.floats(0, 2), st.floats(-3, 3), angles, st.floats(-3, 3))
layouts = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["f4", "f8"]),
        "order": st.permutations("xyz"),
        "gap": st.integers(0, 5),
        "rows": st.sampled_from([1, 3, 20]),
        "row_gap": st.sampled_from([0, 7]),
        "endian": st.sampled_from("<>"),
    }
)


@given(mounts, layouts, st.sampled_from([60, 600, 9000]), st.integers(0, 99))
def test_each_bearing_gets_the_nearest_point_in_the_band(mount, layout, count, seed):
    rng = np.random.default_rng(seed)
    bins, distances = rng.integers(BEARINGS, size=count), rng.integers(1, 300, count) * 0.13 + 0.05
    heights = rng.integers(-50, 250, count) * 0.01 + 0.0005
    bearings = mount[5] - math.pi + (bins + rng.uniform(-0.45, 0.45, count)) * math.tau / BEARINGS
    place = mount[0] + distances * np.cos(bearings), mount[1] + distances * np.sin(bearings), heights
    points, expected = seen_from(mount, np.transpose(place)), np.full(BEARINGS, np.nan)
    for i in range(count):
        if i % 7 == 0:
            points[i] = rng.choice([math.nan, math.inf, 0.0, 1e300])
        elif distances[i] > OWN_BODY and min(0.15 + FLOOR_SLOPE * distances[i], 0.825) < heights[i] < 1.5:
            expected[bins[i]] = np.fmin(expected[bins[i]], distances[i])
    expected = [math.nan if shows_through(expected, i) else each for i, each in enumerate(expected)]
    reading = convert(cloud(101, points, ring=np.zeros(count, "u2"), **layout), robot_with(mount)).reading
    assert np.allclose(reading.ranges, expected, atol=1e-3, equal_nan=True)
    assert np.allclose(reading.mount, rigid.to_matrix(rigid.from_pose((*mount[:2], mount[5]))))


def test_a_floor_that_is_off_level_by_a_degree_and_the_robots_own_mast_stay_out():
    x = np.linspace(0.5, 30, 300)
    floor, mast, wall = np.column_stack([x, 0 * x, x * math.radians(1) - 0.6]), [(0.4, 0, 0)], [(31, 0, 0.5)]
    robot = robot_with(laser_min_range=0.5)
    assert np.allclose(ends(convert(cloud(101, [*floor, *mast, *wall]), robot).reading), [(31, 0)], atol=1e-3)


def spinning(mount, start):
    """A sweep of 0.1 s from `start`, as the robot drives its circle. Returns the points and their times."""
    times, bearings = start + np.linspace(0, 0.1, 720), np.linspace(0, -math.tau, 720)
    x, y, yaw = np.transpose([compose(circle(time), (*mount[:2], mount[5])) for time in times])
    reach = ROOM.cast(x, y, yaw + bearings)
    return np.column_stack([reach * np.cos(bearings), reach * np.sin(bearings), 0 * reach]), times


def off_the_walls(reading):
    x, y = transform_points(circle(101), ends(reading)).T
    return np.min(np.abs([x + 2.95, x - 4.95, y + 1.95, y - 5.95]), axis=0).max()


@pytest.mark.parametrize(
    ("name", "start", "written"),
    [
        ("time", 101, lambda t: (t - 101).astype("f4")),
        ("time", 100.9, lambda t: (t - 101).astype("f4")),
        ("t", 101, lambda t: ((t - 101) * 1e9).astype("u4")),
        ("offset_time", 101, lambda t: ((t - 101) * 1e6).astype("i4")),
        ("Time", 101, lambda t: ((t - 101) * 1e3).astype("f4")),
        ("timestamp", 100.95, lambda t: t),
        ("timestamp", 100.9, lambda t: t * 1e9),
        ("timestamp", 101, lambda t: ((t + 1.7e9) * 1e9).astype("u8")),
    ],
)
def test_the_points_times_undo_the_motion_in_any_unit(name, start, written):
    mount = (0.4, -0.2, 0.6, 0, 0, 2.0)
    points, times = spinning(mount, start)
    times = written(times)
    points[5::9], times[5::9] = math.nan, 0
    message = cloud(101, points, **{name: times})
    assert off_the_walls(convert(message, robot_with(mount)).reading) < 0.015
    assert off_the_walls(convert(message, robot_with(mount, deskew=False)).reading) > 0.08


@pytest.mark.parametrize("times", [np.zeros(720), np.full(720, math.nan), np.linspace(0, 1e30, 720)])
def test_times_that_mean_nothing_are_left_out(times):
    points = spinning((0, 0, 0.6, 0, 0, 0), 101)[0]
    timed, plain = (convert(cloud(101, points, **more)).reading.ranges for more in ({"time": times}, {}))
    assert np.array_equal(timed, plain, equal_nan=True) and np.isfinite(plain).sum() > 700


def test_a_cloud_in_the_odometry_frame_is_seen_from_the_base():
    reading = convert(cloud(101, [(4, 3, 1)], frame="odom")).reading
    assert np.array_equal(reading.mount, np.eye(4))
    assert np.allclose(ends(reading), transform_points(inverse(circle(101)), np.array([(4, 3)])), atol=0.02)


def test_clouds_and_scans_come_out_together_in_order():
    robot = robot_with()
    robot.add_cloud(cloud(101.1, [(2, 0, 0)]))
    robot.add_scan(scan(101.0))
    robot.add_cloud(cloud(101.2, np.empty((0, 3))))
    assert [np.isfinite(each.reading.ranges).sum() for each in robot.ready()] == [11, 1, 0]


def test_a_band_that_stays_empty_is_named_once():
    robot = robot_with((0, 0, 0.1, 0, 0, 0))
    for step in range(30):
        convert(cloud(101 + step / 100, [(2, 0, 0)]), robot)
    assert robot.said("'lidar'", "cloud_min_height") == 1


@pytest.mark.parametrize("row_step", [0, 5, 10**6])
def test_a_wrong_row_step_does_no_harm_where_rows_are_not_padded(row_step):
    message = cloud(101, [(2, 0, 0), (0, 2, 0)], rows=2)
    message.row_step = row_step
    assert len(ends(convert(message).reading)) == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.data.pop(), "holds 23 bytes"),
        (lambda m: m.fields.pop(), "no field 'z'"),
        (lambda m: setattr(m.fields[0], "datatype", 3), "not a float"),
        (lambda m: setattr(m.fields[1], "offset", 9), "past its point_step"),
        (lambda m: setattr(m, "point_step", 0), "past its point_step"),
        (lambda m: setattr(m, "width", limits.CLOUD_POINTS + 1), "over the limit of 4,000,000"),
    ],
)
def test_a_malformed_cloud_is_dropped_with_its_cause(change, cause):
    change(message := cloud(101, np.ones((2, 3))))
    paired = convert(message)
    assert paired.malformed and paired.reading is None and cause in paired.problem


sizes = st.integers(0, 40) | st.integers(0, 2**32 - 1)
any_field = st.builds(Fields, name=st.sampled_from(["x", "y", "z", "t"]), offset=sizes, datatype=st.integers(0, 12))


@given(
    st.binary(min_size=96, max_size=96),
    st.dictionaries(st.sampled_from(["width", "height", "point_step", "row_step"]), sizes, max_size=2),
    st.lists(any_field, max_size=1),
)
def test_any_bytes_give_a_scan_or_a_cause(data, changes, fields):
    message = cloud(101, np.ones((6, 3)), rows=2, time=np.zeros(6, "f4"))
    vars(message).update(changes, data=data, fields=message.fields + fields)
    paired = convert(message)
    assert bool(paired.reading) != bool(paired.problem)
    assert paired.problem or not (np.isinf(paired.reading.ranges) | (paired.reading.ranges < 0)).any()


def test_clouds_that_wait_for_odometry_take_bounded_memory(monkeypatch):
    monkeypatch.setattr(limits, "CLOUD_BYTES", 50_000)
    robot = Robot()
    robot.add_transforms(tf(0, "base_footprint", "lidar", (0, 0, 0)), static=True)
    for step in range(20):
        robot.add_cloud(cloud(step / 10, np.ones((1000, 3))))
        robot.ready()
    assert robot.waiting == 4


def test_numba_is_loaded_only_by_the_first_cloud():
    code = (
        "import sys, pf_localization.inputs.pairing, pf_localization.inputs.feeding; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
