"""Fixes from messages. Places on Earth come from pymap3d, which shares no code with the conversion."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.plain_messages import Robot, circle, header, placed, same, tf

from pf_localization import InputError
from pf_localization.inputs import rigid

ORIGIN = {"map_origin_latitude": 48.0, "map_origin_longitude": 11.0}


def pose_fix(stamp, pose=(1.0, 2.0, 0.5), variances=(0.01, 0.04, 0.001), frame="map", rotation=None, **more):
    covariance = np.diag([*variances[:2], 1e6, 1e6, 1e6, variances[2]]).ravel()
    return Fields(header=header(stamp, frame), pose=Fields(pose=placed(pose, rotation), covariance=covariance), **more)


def receiver_fix(stamp, place=(48.0, 11.0, 500.0), *, frame="", status=2, **changes):
    fields = {"position_covariance": np.diag([0.01, 0.04, 1.0]).ravel(), "position_covariance_type": 2, **changes}
    coordinates = dict(zip(("latitude", "longitude", "altitude"), place, strict=True))
    return Fields(header=header(stamp, frame), status=Fields(status=status), **coordinates, **fields)


def driving(**values):
    robot = Robot(**values)
    robot.run(100, 102, robot.by_tf)
    return robot


def pair(robot, message):
    robot.add_fix(message)
    (paired,) = robot.ready()
    return paired


def test_a_late_fix_gets_the_odometry_of_its_stamp():
    paired = pair(driving(), pose_fix(100.51))
    assert same(paired.odom_from_base, circle(100.51)) and paired.reading is None
    assert paired.fix.pose == pytest.approx((1, 2, 0.5)) and paired.fix.covariance.diagonal().tolist() == [
        0.01,
        0.04,
        0.001,
    ]


def test_an_early_fix_waits_for_its_odometry():
    robot = driving()
    robot.add_fix(pose_fix(102.11))
    assert not robot.ready() and robot.waiting == 1
    (paired,) = (each for each in robot.run(102, 102.5, robot.by_tf) if each.fix)
    assert same(paired.odom_from_base, circle(102.11))


@pytest.mark.parametrize("offset", [-3600, 18])
def test_fixes_by_another_clock_are_dropped_with_one_line_and_disturb_no_scan(offset):
    robot = driving()
    done = robot.run(102, 106, robot.by_tf, lambda stamp: robot.add_fix(pose_fix(stamp + offset)))
    assert len(done) == 40 and all(each.reading for each in done)
    assert robot.said("are dropped", "no odometry at their stamps") == 1 and robot.waiting <= 51


@pytest.mark.parametrize("yaw_variance", [0.0, -1.0, 1e3, 1e6, math.inf])
def test_a_fix_with_no_heading_needs_no_quaternion(yaw_variance):
    message = pose_fix(101, variances=(1, 1, yaw_variance), rotation=(0, 0, 0, 0), child_frame_id="")
    assert pair(driving(), message).fix.pose == (1, 2)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (pose_fix(101, (math.nan, 0, 0)), r"the position \(nan"),
        (pose_fix(101, variances=(0, 0, 0)), "no covariance"),
        (pose_fix(101, variances=(1, 1, math.nan)), "covariance must be finite"),
        (pose_fix(101, frame="odom"), "in the frame 'odom', not in 'map'"),
        (pose_fix(101, rotation=(0, 0, 0, 0)), "not a rotation"),
        (receiver_fix(101, (math.nan, 11, 0)), "latitude nan"),
        (receiver_fix(101, (11, 48, 0)), "over 100 km"),
        (receiver_fix(101, (-48, -169, 0)), "over 100 km"),
        (receiver_fix(101, position_covariance_type=0), "no covariance"),
        (receiver_fix(101, position_covariance=np.full(9, math.inf)), "covariance must be finite"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(message, cause):
    with pytest.raises(InputError, match=cause):
        Robot(**ORIGIN).add_fix(message)


def test_a_receivers_fix_needs_the_maps_origin():
    with pytest.raises(InputError, match=r"map_origin\.latitude"):
        Robot().add_fix(receiver_fix(101))


@pytest.mark.parametrize("status", [-1, -2])
def test_a_receiver_that_has_no_fix_is_not_heard(status):
    robot = driving(**ORIGIN)
    for _ in range(3):
        robot.add_fix(receiver_fix(101, (math.nan,) * 3, status=status))
    assert not robot.ready() and robot.said("their status") == 1


@given(
    st.floats(-89, 89).filter(bool),
    st.floats(-180, 180),
    st.floats(-400, 4000),
    st.floats(-math.pi, math.pi),
    st.tuples(st.floats(-3000, 3000), st.floats(-3000, 3000)),
)
def test_latitude_and_longitude_become_metres_on_the_map(latitude, longitude, altitude, yaw, position):
    pymap3d = pytest.importorskip("pymap3d", reason="needs pymap3d, as the independent answer")
    on_earth = complex(*position) * np.exp(1j * yaw)
    place = pymap3d.enu2geodetic(on_earth.real, on_earth.imag, 0.0, latitude, longitude, altitude)
    robot = Robot(odom_source="lidar", map_origin_latitude=latitude, map_origin_longitude=longitude, map_origin_yaw=yaw)
    fix = pair(robot, receiver_fix(101, place)).fix
    assert fix.pose == pytest.approx(position, abs=2e-3)
    east = np.array([math.cos(yaw), -math.sin(yaw)])
    assert east @ fix.covariance @ east == pytest.approx(0.01) and np.trace(fix.covariance) == pytest.approx(0.05)


def test_the_antennas_mount_comes_from_tf_and_leans_with_the_base():
    robot = Robot(sensor_mount_x=5.0, **ORIGIN)
    robot.tree.add("base_footprint", "gps", None, rigid.from_xyz_rpy(0.0, 0.3, 2.0, 0, 0, 0))
    robot.add_transforms(tf(101, "odom", "base_footprint", (0, 0, 0), (0, math.sin(0.05), 0, math.cos(0.05))))
    fix = pair(robot, receiver_fix(101, (48, 11, math.nan), frame="gps")).fix
    assert fix.mount[:2, 3] == pytest.approx([2 * math.sin(0.1), 0.3]) and fix.pose == (0, 0)


def test_an_antenna_that_tf_lacks_is_named():
    robot = driving(**ORIGIN)
    robot.add_fix(receiver_fix(101, frame="gps"))
    assert not robot.ready() and not robot.flush() and robot.said("no TF from 'base_footprint' to 'gps'") == 1
