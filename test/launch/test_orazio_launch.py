"""orazio.launch.py on the real clock. The simulator stands in for the base and lidar drivers, with no odometry TF."""

import math
import unittest

import pytest
from launch_support import MAP, Launched, clean_exits, planar

# isort: split
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import latched

GOAL = (2.8, 2.3, 1.0)


@pytest.mark.launch_test
def generate_test_description():
    launched = Launched()
    launched.net.start("pf_localization.ros.simulator", parameters={"odometry": "topic"})
    parameters = launched.net.folder / "parameters.yaml"
    parameters.write_text("pf_localization: {ros__parameters: {save_pose_rate: 0}}")
    return launched.describe("orazio", map=MAP, urdf="none", params_file=parameters)


class TestRunning(unittest.TestCase):
    def test_orazio_finds_itself_and_drives_to_a_goal(self, launched):
        net = launched.net
        truth, states = net.collect(PoseStamped, "true_pose"), net.collect(String, "driver_status", latched(10))
        goals, goal = net.node.create_publisher(PoseStamped, "goal_pose", 1), PoseStamped()
        goal.header.frame_id = "map"
        fill_pose(goal.pose, GOAL)
        net.wait_for(lambda: states and states[-1].data != "idle", "the driver to start", lambda: goals.publish(goal))
        net.wait_for(lambda: states[-1].data == "idle" and truth[-1].pose == truth[-3].pose, "the robot to arrive")
        x, y, yaw = planar(truth[-1].pose.position, truth[-1].pose.orientation)
        assert math.dist((x, y), GOAL[:2]) < 0.1 and abs(yaw - GOAL[2]) < 0.1


TestCleanExits = clean_exits()
