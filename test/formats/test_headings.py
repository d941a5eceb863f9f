"""Headings and stamps in tables, as people type them and as other tools export them."""

import math

import numpy as np
import pytest
from formats.saved_forms import written

from pf_localization import InputError
from pf_localization.driving.waypoints import read_waypoints
from pf_localization.formats.table import read_table
from pf_localization.formats.trajectory import read_trajectory

TIME = np.arange(0, 30, 0.25)
TURNED = 0.3 * TIME  # a circle and a half
X, Y, YAW = 2 * np.sin(TURNED), -2 * np.cos(TURNED), np.angle(np.exp(1j * TURNED))
STAMP, ZERO, QZ, QW = 1.7e9 + TIME, 0 * TIME, np.sin(YAW / 2), np.cos(YAW / 2)
NS, LATE = [round(4 * stamp) * 250_000_000 for stamp in STAMP], STAMP + 0.07
SEC, NSEC = np.divmod(NS, 10**9)


def table(tmp_path, header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return written(tmp_path / "t.csv", "\n".join([header, *rows]))


def under(prefix, names):
    return ",".join(prefix + name for name in names.split())


def assert_circle(rows, stamps=STAMP):
    assert rows[:, :3] == pytest.approx(np.column_stack([stamps, X, Y]), abs=1e-6, rel=0)
    assert np.exp(1j * rows[:, 3]) == pytest.approx(np.exp(1j * YAW))


POSE = "position.x position.y orientation.x orientation.y orientation.z orientation.w"
PLACED = (X, Y, ZERO, ZERO, QZ, QW)
EXPORTS = {
    "euroc": (
        f"#timestamp, {under(' p_RS_R_', 'x y z')},{under(' q_RS_', 'w x y z')}, v_RS_R_x [m s^-1], b_w_RS_S_x",
        *(NS, X, Y, ZERO, QW, ZERO, ZERO, QZ, ZERO, ZERO),
    ),
    "rostopic": (
        f"%time,field.header.stamp,field.header.frame_id,{under('field.pose.pose.', POSE)},field.twist.twist.linear.x",
        *(np.add(NS, 70_000_000), NS, ["map"] * len(X), *PLACED, ZERO),
    ),
    "rostopic, unstamped": (f"%time,field.header.stamp,{under('field.pose.', POSE)}", NS, ZERO, *PLACED),
    "rostopic, Pose2D": ("%time,field.x,field.y,field.theta", NS, X, Y, YAW),
    "plotjuggler": (
        "__time,/imu/header/stamp,/imu/orientation/w,/imu/orientation/z,/truth/header/stamp/nanosec,"
        f"/truth/header/stamp/sec,/truth/pose/covariance[0,0],{under('/truth/pose/', POSE).replace('.', '/')}",
        *(LATE, LATE, QZ, QW, NSEC, SEC, ZERO, *PLACED),
    ),
    "plotjuggler, Pose2D": ("__time,/cmd_vel/linear/x,/truth/theta,/truth/x,/truth/y", STAMP, ZERO, YAW, X, Y),
    "secs and nsecs": (f"Time,header.stamp.secs,header.stamp.nsecs,{under('pose.', POSE)}", LATE, SEC, NSEC, *PLACED),
    "two halves": ("stamp_sec,stamp_nsec,x,y,yaw", SEC, NSEC, X, Y, YAW),
    "bare halves": ("sec,nsec,x,y,yaw", SEC, NSEC, X, Y, YAW),
    "microseconds": ("t,gt_x,gt_y,gt_yaw,yaw_rate", np.floor_divide(NS, 1000), X, Y, YAW, ZERO),
    "degrees": ("stamp,x,y,yaw", STAMP, X, Y, np.degrees(YAW) % 360),
    "radians that are not wrapped": ("stamp,x,y,yaw", STAMP, X, Y, TURNED),
    "roll, pitch and yaw in Greek": ("t,x,y,phi,theta,psi", STAMP, X, Y, ZERO, ZERO, YAW),
}


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_an_export_reads_as_the_drive_that_it_holds(tmp_path, export):
    assert_circle(read_trajectory(table(tmp_path, *export)))


def test_rostopic_counts_nanoseconds_in_simulated_time_too(tmp_path):
    assert_circle(read_trajectory(table(tmp_path, "%time,field.x,field.y,field.theta", TIME * 1e9, X, Y, YAW)), TIME)


def test_rows_of_other_topics_are_passed_over(tmp_path):
    text = "__time,/a/data,/p/header/stamp,/p/pose/position/x,/p/pose/position/y\n1,7,,,\n2,,1.9,3,4\n3,7,,,"
    assert read_trajectory(written(tmp_path / "t.csv", text))[:, :3].tolist() == [[1.9, 3, 4]]


@pytest.mark.parametrize(
    ("export", "complaint"),
    [
        (("t,x,y,heading", STAMP, X, Y, (90 - np.degrees(YAW)) % 360), "degrees or radians.*counter-clockwise"),
        (("t,x,y,yaw", STAMP, ZERO, ZERO, np.degrees(YAW)), "yaw_deg or yaw_rad"),
        (("", NS, X, Y, ZERO, QW, ZERO, ZERO, QZ), "qw may come first or last"),
        (("t,x,y,qz,qw", STAMP, X, Y, QZ, ZERO), "not a unit quaternion in row 1"),
        ((f"%time,{under('field.transforms0.transform.translation.', 'x y z')},a", *[NS] * 5), "add a header"),
    ],
)
def test_an_unclear_reference_is_refused(tmp_path, export, complaint):
    with pytest.raises(InputError, match=complaint):
        read_trajectory(table(tmp_path, *export))


@pytest.mark.parametrize(
    ("export", "words"),
    [
        (("", STAMP, X, Y, ZERO, ZERO + 0.9, ZERO, ZERO, ZERO + 0.436), "far from upright"),
        (("t,x,y,qz,qw", STAMP, X, Y, [""] * len(X), QW), "qw is not read as a heading"),
        (("t,x,y,yaw", STAMP, TIME, ZERO, 5 * np.sin(TIME)), "fits the path as degrees"),
        (("t,x,y,yaw,var_yaw,roll,pitch", STAMP, X, Y, YAW, ZERO, ZERO, ZERO), ""),
    ],
)
def test_a_doubt_is_voiced_and_a_plain_table_gets_no_notice(tmp_path, caplog, export, words):
    read_trajectory(table(tmp_path, *export))
    assert words in caplog.text and bool(words) == bool(caplog.text)


def test_a_unit_that_is_only_in_a_comment_is_pointed_out(tmp_path, caplog):
    read_table(written(tmp_path / "t.csv", "x,y,height [mm]\n1,2,3"))
    assert not caplog.text
    assert read_table(written(tmp_path / "t.csv", "# Pillars, in mm\nx,y\n1500,2250"))["x"] == [1500]
    assert "mentions mm, but x and y are read as metres" in caplog.text


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("angle", "1"),
        ("Angle (°)", "57.29578"),
        ("yawDeg", "57.29578"),
        ("θ", "1"),
        ("qz,qw", "0.4794255,0.8775826"),
        ("z,qx,qy,qz,w", "0,0,0,0.4794255,0.8775826"),
        ("quat_w,quat_x,quat_y,quat_z", "0.8775826,0,0,0.4794255"),
        ("orientation.z,orientation.w", "0.4794255,0.8775826"),
        ("yaw,qz,qw", ",0.4794255,0.8775826"),
        ("angle,qz,qw", "3,0.4794255,0.8775826"),
    ],
)
def test_a_waypoint_keeps_its_heading(tmp_path, titles, cells):
    assert read_waypoints(written(tmp_path / "r.csv", f"x,y,{titles}\n3,4,{cells}")) == [pytest.approx((3, 4, 1))]


@pytest.mark.parametrize("titles", ["bearing", "Azimuth [deg]", "direction", "orientation.z", "z,w", "q0,q1,q2,q3"])
def test_a_column_that_looks_like_a_heading_is_never_ignored_in_silence(tmp_path, caplog, titles):
    cells = ",0.5" * (1 + titles.count(","))
    assert read_waypoints(written(tmp_path / "r.csv", f"x,y,{titles}\n3,4{cells}"))[0].yaw is None
    assert f"{titles.split(',')[-1]} is not read as a heading" in caplog.text
    assert math.isclose(read_waypoints(written(tmp_path / "r.csv", f"x,y,yaw,{titles}\n3,4,1{cells}"))[0].yaw, 1)
    assert "read from yaw, and not from" in caplog.text
