"""Pairing, fed with plain objects that have the fields of ROS messages."""

import math
from itertools import pairwise
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.plain_messages import MOUNT, Robot, circle, follows_circle, header, odometry, placed, same, scan, tf

from pf_localization import InputError, Localizer, Settings, limits
from pf_localization.geometry import as_matrix, between, compose, inverse
from pf_localization.inputs.messages import grid_of
from pf_localization.sim.office import OFFICE, START


@pytest.mark.parametrize("source", ["by_tf", "by_topic"])
def test_odometry_is_interpolated_to_the_scans_stamp(source):
    robot = Robot()
    done = robot.run(0, 2, getattr(robot, source))
    assert len(done) == 20 and follows_circle(done) and np.allclose(done[0].reading.mount, as_matrix(MOUNT))


def test_odometry_only_at_the_scans_stamps_and_seconds_apart():
    robot = Robot()
    for stamp in np.arange(10) * 7.3:
        robot.add_scan(scan(stamp))
        assert not robot.ready()
        robot.by_tf(stamp)
        (paired,) = robot.ready()
        assert same(paired.odom_from_base, circle(stamp), 1e-9)


def test_slashes_an_empty_child_and_another_localizers_transform():
    robot = Robot(mounted_on=None)

    def send(stamp):
        robot.add_transforms(tf(stamp + 0.1, "/base_frame", "/laser", MOUNT))
        robot.add_transforms(tf(stamp + 5, "map", "odom", (9.0, 9.0, 1.0)))
        robot.add_transforms(tf(stamp, "map", "base_frame", (9.0, 9.0, 1.0)))
        robot.add_odometry(odometry(stamp, circle(stamp), "/odom", ""))

    done = robot.run(0, 2, send, frame="/laser")
    assert follows_circle(done) and np.allclose(done[-1].reading.mount, as_matrix(MOUNT))
    assert robot.frames == ("odom", "base_frame") and robot.said("base_frame_id") == 1


def test_the_base_may_be_a_sibling_of_the_sensors_parent():
    """As on a TurtleBot 4, whose odometry frame has two children."""
    robot = Robot(mounted_on="base_link")
    done = robot.run(
        0, 2, robot.by_tf, lambda stamp: robot.add_transforms(tf(stamp, "odom", "base_link", circle(stamp)))
    )
    assert (
        follows_circle(done) and np.allclose(done[-1].reading.mount, as_matrix(MOUNT)) and not robot.said("is the base")
    )


def test_the_topics_child_is_carried_to_the_base():
    robot, base_from_axle = Robot(), (-0.5, 0.0, 0.0)
    robot.add_transforms(tf(0, "base_footprint", "axle", base_from_axle), static=True)
    done = robot.run(0, 2, lambda t: robot.add_odometry(odometry(t, compose(circle(t), base_from_axle), child="axle")))
    assert follows_circle(done)


def test_another_odometry_frame_is_adopted_unless_one_was_named():
    for name, works in (("odom", True), ("ekf", False)):
        robot = Robot(odom_frame_id=name)
        done = robot.run(0, 2, lambda t, r=robot: r.add_transforms(tf(t, "r1/odom", "base_footprint", circle(t))))
        assert follows_circle(done) == works
        assert all(word in robot.missing() + " ".join(robot.notices) for word in ("'r1/odom'", "odom_frame_id"))


def test_a_moving_upside_down_mount_keeps_its_rotation():
    robot = Robot(mounted_on=None)
    done = robot.run(
        0, 2, robot.by_tf, lambda t: robot.add_transforms(tf(t, "base_footprint", "laser", (t, 0), (1, 0, 0, 0)))
    )
    assert np.allclose(done[-1].reading.mount[:3], [[1, 0, 0, done[-1].stamp], [0, -1, 0, 0], [0, 0, -1, 0]])


def test_with_no_tf_the_mount_is_the_parameter_or_else_the_base():
    given_mount = Robot(mounted_on=None, sensor_mount_x=0.275, sensor_mount_yaw=1.0)
    (first,) = given_mount.run(0, 0.1, given_mount.by_topic)
    assert np.allclose(first.reading.mount, as_matrix((0.275, 0, 1))) and not first.mount_assumed
    bare = Robot(mounted_on=None)
    done = bare.run(0, 2, bare.by_topic)
    assert len(done) == 20 and follows_circle(done) and bare.said("sensor_mount.x") == 1
    assert all(each.mount_assumed and np.array_equal(each.reading.mount, np.eye(4)) for each in done)


@pytest.mark.parametrize("recorded", [False, True])
def test_a_mount_that_tf_lacks_is_assumed_only_in_a_recording(recorded):
    robot = Robot(mounted_on=None, recorded=recorded)
    assert follows_circle(robot.run(0, 3, robot.by_tf)) == recorded
    assert recorded or "'laser'" in robot.missing()


def test_a_sensor_with_no_mount_does_not_hold_up_another():
    robot = Robot()
    done = robot.run(0, 2, robot.by_tf, lambda stamp: robot.add_scan(scan(stamp, "stray")))
    assert len([each for each in done if each.reading]) == 20 and "'stray'" in robot.missing()


def test_tf_wins_and_a_change_of_source_is_no_motion():
    robot = Robot()
    on_topic = robot.run(0, 2, robot.by_other_topic)
    later = robot.run(2, 4, robot.by_other_topic, robot.by_tf)
    assert robot.odometry.source.name == "tf"
    later += robot.run(4, 7, robot.by_other_topic)
    assert robot.odometry.source.name == "topic"
    later += robot.run(7, 9, robot.by_other_topic, robot.by_tf)
    assert robot.odometry.source.name == "tf" and len(on_topic + later) == 90
    for a, b in pairwise(on_topic + later):
        assert same(between(a.odom_from_base, b.odom_from_base), between(circle(a.stamp), circle(b.stamp)))
    assert all(same(compose(inverse(each.shift), each.odom_from_base), circle(each.stamp)) for each in later)


@pytest.mark.parametrize("choice", ["topic", "twist"])
def test_the_correction_agrees_with_tf_whichever_source_is_followed(choice):
    robot = Robot(odom_source=choice)
    last = robot.run(1, 3, robot.by_tf, lambda t: robot.add_odometry(odometry(t, (t, 0, 0), speeds=(1.0, 0.0))))[-1]
    assert last.odom_from_base[1:] == pytest.approx((0, 0))
    assert same(compose(inverse(last.shift), last.odom_from_base), circle(last.stamp))


def test_a_twist_alone_is_integrated():
    robot = Robot(odom_source="twist")
    done = robot.run(0, 9, lambda t: robot.add_odometry(odometry(t, (0, 0), speeds=(1.0, 0.5), rotation=(0, 0, 0, 0))))
    assert follows_circle(done)


@pytest.mark.parametrize(("stated", "used"), [(0.09, 0.09), (-0.09, -0.09), (1.4, 0), (0.5, 0), (math.nan, 0)])
def test_the_sweep_is_the_motion_during_the_scan_unless_its_duration_is_impossible(stated, used):
    robot = Robot()
    assert same(robot.run(0, 1, robot.by_tf, time_increment=stated / 10)[-1].reading.sweep, circle(used))


def test_a_reset_during_a_sweep_is_not_motion():
    robot = Robot()
    for stamp, x in ((1.0, 0.6), (1.02, 0.6), (1.04, 0.0), (1.2, 0.0)):
        robot.add_odometry(odometry(stamp, (x, 0, 0)))
    robot.add_scan(scan(1.0, time_increment=0.01))
    assert robot.ready()[0].reading.sweep == (0, 0, 0)


@pytest.mark.parametrize("scan_first", [False, True])
def test_time_may_run_backwards(scan_first):
    robot = Robot()
    robot.run(50, 52, robot.by_tf, robot.by_topic)
    if scan_first:
        robot.add_scan(scan(0.0))
    done = robot.run(0, 2, robot.by_tf, robot.by_topic)
    assert len(done) == 20 + scan_first and follows_circle(done) and robot.said("backwards") == 1


@pytest.mark.parametrize(("offset", "side"), [(1000, "before"), (-1000, "after")])
def test_mixed_clocks_are_named_and_the_queue_is_bounded(offset, side):
    robot = Robot()
    done = robot.run(2000, 2020, lambda stamp: robot.by_tf(stamp + offset))
    assert robot.waiting <= limits.WAITING_READINGS
    done += robot.flush()
    assert len(done) == 200 and all(side in each.problem and "use_sim_time" in each.problem for each in done)


def test_a_grid_must_hold_what_its_header_says():
    info = Fields(width=3, height=2, resolution=0.1, origin=placed((1.0, 2.0, 0.5)))
    grid = grid_of(info, [0, 0, 100, -1, 0, 0])
    assert grid.cells.tolist() == [[0, 0, 100], [-1, 0, 0]] and grid.origin == pytest.approx((1, 2, 0.5))
    with pytest.raises(InputError, match="holds 5"):
        grid_of(info, [0] * 5)


numbers = st.one_of(st.floats(-3, 3), st.floats(-3, 3), st.floats(), st.sampled_from([9e7, -9e7, 999.0]))
stamps = st.one_of(st.floats(10, 11), st.floats(10, 11), st.floats(-(2**31), 2**31))
poses = st.tuples(numbers, numbers, st.floats(-7, 7))
rotations = st.one_of(st.none(), st.none(), st.tuples(numbers, numbers, numbers, numbers))
frames = st.sampled_from(["odom", "base_footprint", "/base_link", "laser", "map", ""])
scan_fields = st.dictionaries(st.sampled_from(["angle_min", "angle_increment", "time_increment", "range_max"]), numbers)
scans = st.builds(
    lambda t, f, r, more: scan(t, f, ranges=r, **more), stamps, frames, st.lists(numbers, max_size=8), scan_fields
)
sightings = st.builds(
    lambda t, f, seen: Fields(header=header(t, f), poses=list(map(placed, seen))),
    stamps,
    frames,
    st.lists(poses, max_size=3),
)
events = st.one_of(
    st.tuples(st.just("add_transforms"), st.builds(tf, stamps, frames, frames, poses, rotations), st.booleans()),
    st.tuples(st.just("add_transforms"), st.builds(tf, stamps, st.just("odom"), st.just("base_footprint"), poses)),
    st.tuples(st.just("add_odometry"), st.builds(odometry, stamps, poses, frames, frames, st.tuples(numbers, numbers))),
    st.tuples(st.just("add_scan"), scans),
    st.tuples(st.just("add_scan"), st.builds(scan, st.floats(10, 11))),
    st.tuples(st.just("add_landmarks"), sightings),
)
GRID = OFFICE.grid(0.25)


@given(st.lists(events, min_size=10, max_size=40), st.sampled_from(["auto", "tf", "topic", "twist"]), st.booleans())
def test_any_messages_give_each_reading_once_and_no_nan(sequence, source, recorded):
    robot, done = Robot(odom_source=source, recorded=recorded), []
    for stamp in (10.0, 10.5):
        robot.by_tf(stamp)
        robot.by_topic(stamp)
    for method, *arguments in sequence:
        try:
            getattr(robot, method)(*arguments)
        except InputError:
            assert method in ("add_transforms", "add_odometry")
        done += robot.ready()
        assert "\n" not in robot.missing()
    done += robot.flush()
    readings = [id(event[1]) for event in sequence if event[0] in ("add_scan", "add_landmarks")]
    assert sorted(id(each.message) for each in done) == sorted(readings)

    localizer = Localizer(GRID, settings=Settings(min_particles=50, max_particles=50, global_search=False))
    localizer.set_pose(START)
    for each in done:
        assert bool(each.reading) != bool(each.problem)
        assert np.isfinite([each.odom_from_base, each.shift]).all()
        if each.reading:
            try:
                estimate = localizer.update(each.odom_from_base, each.reading)
            except InputError:
                continue
            assert np.isfinite([estimate.pose or START, estimate.map_from_odom or START]).all()
            assert estimate.covariance is None or np.isfinite(estimate.covariance).all()


@pytest.mark.parametrize("source", ["by_tf", "by_topic"])
def test_odometry_is_known_before_the_first_reading(source):
    robot = Robot()
    assert robot.odometry_at(math.inf) is None
    for tick in range(51):
        getattr(robot, source)(tick / 50)
    assert same(robot.odometry_at(0.5), circle(0.5)) and same(robot.odometry_at(math.inf), circle(1))
    assert same(robot.odometry_at(-math.inf), circle(0))
    assert follows_circle(robot.run(1, 3, getattr(robot, source)))


def test_odometry_from_before_the_first_reading_joins_a_source_that_comes_later():
    robot = Robot(mounted_on="chassis")
    for tick in range(100):
        robot.add_odometry(odometry(tick / 50, compose((7.0, -3.0, 2.0), circle(tick / 50)), child="chassis"))
        if tick == 25:
            at_the_dock = robot.odometry_at(math.inf)
        if tick > 50:
            robot.add_transforms(tf(tick / 50, "odom", "chassis", circle(tick / 50)))
    last = robot.run(2, 3, lambda stamp: robot.add_transforms(tf(stamp, "odom", "chassis", circle(stamp))))[-1]
    assert same(between(at_the_dock, last.odom_from_base), between(circle(0.5), circle(last.stamp)))


@pytest.mark.parametrize("delay", [0.3, -0.3])
def test_scan_delay_moves_the_reading_and_not_the_row(delay):
    robot = Robot(scan_delay=delay)
    done = robot.run(0, 3, robot.by_tf)[5:]
    assert len(done) > 20 and all(each.stamp == pytest.approx(each.reading.stamp + delay) for each in done)
    assert all(same(each.odom_from_base, circle(each.stamp - delay)) for each in done)
    robot.add_landmarks(Fields(header=header(2.5, "laser"), poses=[]))
    assert robot.ready()[0].reading.stamp == 2.5


def test_an_override_replaces_the_mount_of_one_frame_or_of_all():
    values = {"sensor_mount_x": 0.5, "sensor_mount_roll": math.pi, "sensor_mount_override": True}
    robot = Robot(**values)
    last = robot.run(0, 1, robot.by_tf)[-1]
    assert np.allclose(last.reading.mount[:3], [[1, 0, 0, 0.5], [0, -1, 0, 0], [0, 0, -1, 0]])
    assert np.allclose(last.mount, (0.5, 0, 0, math.pi, 0, 0)) and last.frames == ("base_footprint", "laser")
    assert robot.said("overrides", "x 0.200, y 0.100", "yaw 1.571") == 1
    robot = Robot(**values, sensor_mount_frame="rear")
    assert np.allclose(robot.run(0, 1, robot.by_tf)[-1].reading.mount, as_matrix(MOUNT))
    robot = Robot(sensor_mount_override=True)
    assert np.allclose(robot.run(0, 1, robot.by_tf)[-1].reading.mount, np.eye(4))


def test_with_lidar_odometry_readings_wait_only_for_their_mount():
    robot = Robot(mounted_on=None, odom_source="lidar")
    assert not robot.run(0, 0.5) and "sensor's frame 'laser'" in robot.missing()
    robot.add_transforms(tf(0, "base_link", "laser", MOUNT), static=True)
    done = robot.run(0.5, 3)
    assert len(done) == 30 and robot.frames.base == "base_link" and robot.odometry_at(math.inf) is None
    assert all(each.odom_from_base is each.tf_odometry is None for each in done)
    assert np.allclose(done[0].reading.mount, as_matrix(MOUNT))


def test_with_lidar_odometry_another_publisher_shows_until_it_stops():
    robot = Robot(odom_source="lidar")
    last = robot.run(0, 1, robot.by_tf)[-1]
    assert last.odom_from_base is None and same(last.tf_odometry, circle(last.stamp))
    assert robot.run(1, 4)[-1].tf_odometry is None


def test_a_static_transform_is_odometry_unless_the_topic_has_better():
    robot = Robot()
    robot.add_transforms(tf(0, "odom", "base_footprint", (1.0, 2.0, 0.5)), static=True)
    assert all(same(each.odom_from_base, (1, 2, 0.5)) for each in robot.run(0, 2)) and robot.said("static") == 1
    first, *_, last = robot.run(2, 4, robot.by_topic)
    assert same(between(first.odom_from_base, last.odom_from_base), between(circle(first.stamp), circle(last.stamp)))
    assert same(compose(inverse(last.shift), last.odom_from_base), (1, 2, 0.5))


def test_a_recording_gives_its_own_localizers_pose_and_the_gaps_in_odometry():
    robot = Robot(recorded=True)
    assert robot.run(0, 1, robot.by_tf)[-1].recorded_pose is None
    robot.add_transforms(tf(2, "map", "odom", (3.0, 4.0, 1.0)))
    done = robot.run(1, 3, lambda stamp: 1.5 < stamp < 1.9 or robot.by_tf(stamp))
    assert same(done[-1].recorded_pose, compose((3, 4, 1), circle(done[-1].stamp)))
    assert {round(each.odometry_gap, 2) for each in done} == {0.02, 0.4}
