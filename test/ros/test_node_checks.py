"""The checks that the node runs on the robot's set-up as it drives."""

import math
from dataclasses import replace

import pytest
from ros.puppet import Puppet, pose_message, start_node

from pf_localization.sim.office import ROUTE, START
from pf_localization.sim.orazio import Drift

KINDS = {"mount", "distance_scale", "turn_scale", "scan_delay", "mirrored_scan"}


def tracking_puppet(network):
    puppet = Puppet(network)
    puppet.send_map()
    puppet.send_mounts()
    puppet.send("pose", pose_message(START))
    puppet.until_tracking()
    return puppet


def test_a_sound_robot_gets_no_warning(network):
    node, puppet = start_node(network), tracking_puppet(network)
    puppet.drive_for(puppet.head_for(ROUTE * 2))
    puppet.until_healthy()
    assert not node.lines("doctor") and not KINDS & puppet.until_diagnosed()[1].keys()


@pytest.mark.parametrize("kind", ["mount", "distance_scale"])
def test_a_fault_is_warned_of_once_and_tf_is_not_overridden(network, kind):
    node, puppet = start_node(network), tracking_puppet(network)
    robot, turn = puppet.robot, math.radians(10)
    if kind == "mount":
        robot.lidar = replace(robot.lidar, mount=(*robot.lidar.mount[:2], turn))
    else:
        robot.drift = Drift(left_scale=1.15, right_scale=1.15)
    puppet.until(lambda: node.lines("[WARN]", "doctor"), "a warning", lambda: puppet.drive_for(1))
    puppet.until(lambda: kind in puppet.until_diagnosed("doctor")[1], kind, lambda: puppet.drive_for(20))
    level, values = puppet.until_diagnosed("doctor")
    assert level >= 1 and len(node.lines(values[kind])) == 1
    if kind == "mount":
        assert puppet.error == pytest.approx(turn, abs=0.04), "the pose is still that of the mount in TF"
