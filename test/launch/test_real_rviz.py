"""Our RViz configuration in RViz itself, worked with a mouse. It leaves rviz.png in the test's folder."""

import math
import subprocess

import numpy as np
import pytest
from launch_support import Network, require, ros2_launch
from PIL import ImageGrab

# isort: split
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from std_msgs.msg import String

from pf_localization.ros.common.subscriptions import latched
from pf_localization.sim.office import START

PIXELS_A_METRE = 60  # the view's Scale
IN_THE_VIEW = np.array([800, 450])
POSE_ESTIMATE, GOAL_POSE = "285 42", "415 42"  # pixels, with no window manager
ERROR_RED = (192, 32, 32)  # the name of a display that is in error


@pytest.fixture
def net(tmp_path):
    require("rviz2", "robot_state_publisher", commands=["xdotool"], display=True)
    with Network(tmp_path) as network:
        yield network


def drag(net, tool, pixel):
    """Eastward, after a click on the tool's button."""
    x, y = map(round, pixel)
    for step in (f"mousemove {tool} click 1", f"mousemove {x} {y} mousedown 1", f"mousemove {x + 50} {y}", "mouseup 1"):
        subprocess.run(["xdotool", *step.split()], check=True)
        net.spin(1)


def place(pose):
    return np.array([pose.position.x, pose.position.y])


def test_no_display_is_in_error_and_both_tools_take_effect(net):
    launch = ros2_launch(net, "simulator.launch.py", rviz=True, waypoints="none")
    given, truth = net.collect(PoseWithCovarianceStamped, "/initialpose"), net.collect(PoseStamped, "/true_pose")
    statuses = net.collect(String, "/localization_status", latched())
    net.wait_for(lambda: launch.lines("[rviz2-", "create a map") and statuses, "RViz to draw the map")
    net.spin(5)  # until its splash screen has gone, a drag would turn the view

    net.wait_for(lambda: given, "a 2D Pose Estimate", meanwhile=lambda: drag(net, POSE_ESTIMATE, IN_THE_VIEW))
    clicked = place(given[-1].pose.pose)
    net.wait_for(lambda: launch.lines("given pose", f"x {clicked[0]:.2f}"), "the localizer to take it")

    def pixel(x, y):
        return IN_THE_VIEW + (np.array([x, y]) - clicked) * (1, -1) * PIXELS_A_METRE

    drag(net, POSE_ESTIMATE, pixel(*START[:2]))
    drag(net, GOAL_POSE, pixel(6.0, 2.0))
    net.wait_for(lambda: math.dist(place(truth[-1].pose), (6.0, 2.0)) < 0.1, "the robot to reach the 2D Goal Pose")
    net.spin(2)
    screen = ImageGrab.grab(xdisplay="").convert("RGB")
    screen.save(net.folder / "rviz.png")
    assert statuses[-1].data == "tracking"
    assert launch.lines("[rviz2-", "[ERROR]") == launch.lines("[ERROR]", "indexed_8bit_image")  # said of every map
    assert ERROR_RED not in {colour for _, colour in screen.getcolors(1 << 24)}
