"""What Pairing tells the user."""

import numpy as np
import pytest
from inputs.plain_messages import Robot, circle, odometry, scan, tf

from pf_localization import InputError
from pf_localization.geometry import compose


def early_topic(robot):
    return lambda stamp: robot.add_odometry(odometry(stamp, circle(stamp), child="base_link"))


def late_tf(robot):
    return lambda stamp: [
        robot.add_transforms(tf(stamp, "odom", base, circle(stamp))) for base in ("base_link", "base_footprint")
    ]


def test_a_choice_that_only_bridges_the_start_is_not_told():
    robot = Robot(mounted_on="base_link")
    assert robot.run(0, 0.5, early_topic(robot))[-1].frames[0] == "base_link"
    robot.run(0.5, 4, early_topic(robot), late_tf(robot))
    robot.flush()
    assert robot.notices == ["odometry comes from TF ('odom' to 'base_footprint')"]


def test_a_later_change_is_told_as_a_change():
    robot = Robot(mounted_on="base_link")
    robot.run(0, 2, early_topic(robot))
    robot.run(2, 4, early_topic(robot), late_tf(robot))
    words = ["'base_link' is the base", "odometry comes from the odometry topic", "has appeared", "now comes from TF"]
    assert all(word in notice for word, notice in zip(words, robot.notices, strict=True))


def test_a_short_recording_is_told_at_its_end():
    robot = Robot()
    robot.run(0, 0.5, robot.by_topic)
    robot.flush()
    assert robot.said("comes from the odometry topic") == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sensor_mount.yaw", 0.2),
        ("sensor_mount.frame", "rear"),
        ("cloud_max_height", 1.0),
        ("reflector_intensity", 200),
        ("odom_topic", "wheels"),
    ],
)
def test_a_setting_with_no_effect_is_named_once(name, value):
    robot = Robot(**{name.replace(".", "_"): value})
    robot.run(0, 11, robot.by_tf)
    assert robot.said("no effect") == robot.said(name.removesuffix("yaw"), "no effect") == 1
    robot.flush()
    assert robot.said("no effect") == 1


@pytest.mark.parametrize(("every", "offset"), [(1, (0.1, 0, 0)), (5, (0, 0, 0.1)), (50, (3, 4, 1))])
def test_two_publishers_of_odometry_are_named_while_both_run(every, offset):
    robot = Robot()

    def rival(stamp):
        if round(stamp * 50) % every == 0:
            robot.add_transforms(tf(stamp + 0.003, "odom", "base_footprint", compose(circle(stamp), offset)))

    robot.run(0, 6, robot.by_tf, rival)
    assert "two nodes" in robot.rivals and robot.said("two nodes", "'odom' to 'base_footprint'") == 1
    robot.run(6, 11, robot.by_tf)
    assert not robot.rivals


def test_a_static_and_a_moving_publisher_are_rivals():
    robot = Robot()
    robot.add_transforms(tf(0, "odom", "base_footprint", (0, 0, 0)), static=True)
    robot.run(0, 1, robot.by_tf)
    assert robot.said("two nodes", "static") == 1


def test_noise_resets_and_shunting_are_not_rivals():
    robot, rng = Robot(), np.random.default_rng(0)
    for stamp in np.arange(0, 30, 0.1):
        pose = np.array([0.5 * np.sin(2 * stamp) + 5 * (stamp > 10), 0, 0]) + rng.normal(0, 0.005, 3)
        robot.add_transforms(tf(stamp, "odom", "base_footprint", pose))
    assert not robot.notices


def test_control_characters_in_frame_names_are_escaped():
    robot, name = Robot(mounted_on=None, recorded=True), "a\x1b[2J\n\x9b\u202eb"
    robot.add_scan(scan(0, name))
    with pytest.raises(InputError) as refusal:
        robot.add_transforms(tf(0, name, name, (0, 0, 0)))
    robot.add_transforms(tf(0, name + "c", name + "d", (0, 0, 0)))
    lines = [str(refusal.value), robot.missing(), robot.flush()[0].problem]
    done = robot.run(0, 3, lambda stamp: robot.add_odometry(odometry(stamp, circle(stamp), child=name)), frame="\a")
    lines += [*robot.notices, done[-1].reading.sensor]
    assert all(line.isprintable() for line in lines) and sum(r"a\x1b[2J\n" in line for line in lines) >= 4
