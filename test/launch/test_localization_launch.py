"""localization.launch.py in a namespace, with a Nav2 file that names neither the node nor the namespace."""

import unittest

import pytest
from launch_support import MAP, Launched, assert_near, clean_exits, links

# isort: split
from rcl_interfaces.srv import GetParameters
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from pf_localization.ros.common.subscriptions import latched
from pf_localization.sim.office import START

NAV2_FILE = """
amcl:
  ros__parameters:
    use_sim_time: true
    max_particles: 1234
    save_pose_rate: 0.0
    saved_pose_filepath: /tmp/$(var namespace)_pose
planner_server:
  ros__parameters:
    max_particles: 1
"""


@pytest.mark.launch_test
def generate_test_description():
    launched = Launched()
    rules = ["-r", "__ns:=/one", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
    launched.net.start("pf_localization.ros.simulator", *rules, parameters={"odometry": "tf"})
    parameters = launched.net.folder / "nav2 params.yaml"
    parameters.write_text(NAV2_FILE, encoding="utf-16")
    return launched.describe("localization", map=MAP, namespace="one", params_file=parameters)


class TestRunning(unittest.TestCase):
    def test_it_finds_the_robot(self, launched):
        net = launched.net
        tf, statuses = net.collect(TFMessage, "/one/tf"), net.collect(String, "/one/localization_status", latched())
        net.wait_for(lambda: statuses and statuses[-1].data == "tracking" and links(tf, "map"), "tracking")
        assert_near(links(tf, "map").popitem()[1], START)

    def test_the_file_applies_and_the_arguments_win(self, launched):
        request = GetParameters.Request(names=["max_particles", "saved_pose_filepath", "use_sim_time"])
        count, path, simulated = launched.net.call(GetParameters, "/one/pf_localization/get_parameters", request).values
        assert (count.integer_value, path.string_value, simulated.bool_value) == (1234, "/tmp/one_pose", False)


TestCleanExits = clean_exits()
