"""simulator.launch.py, in a namespace and on simulated time."""

import unittest

import pytest
import yaml
from launch_support import ROOT, Launched, assert_near, clean_exits, links, planar

# isort: split
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from pf_localization.geometry import compose
from pf_localization.inputs.messages import stamp_of
from pf_localization.ros.common.subscriptions import latched
from pf_localization.sim.office import ROUTE

# What each kind of display subscribes to
RVIZ_TYPES = {
    "Map": "nav_msgs/msg/OccupancyGrid",
    "LaserScan": "sensor_msgs/msg/LaserScan",
    "PoseArray": "geometry_msgs/msg/PoseArray",
    "PoseWithCovariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "MarkerArray": "visualization_msgs/msg/MarkerArray",
    "Path": "nav_msgs/msg/Path",
}


@pytest.mark.launch_test
def generate_test_description():
    return Launched().describe("simulator", namespace="orazio", use_sim_time=True, rate=3)


class TestRunning(unittest.TestCase):
    def test_orazio_finds_itself_and_tf_leads_to_the_true_pose(self, launched):
        net = launched.net
        tf, truth = net.collect(TFMessage, "/orazio/tf"), net.collect(PoseStamped, "/orazio/true_pose")
        routes = net.collect(Path, "/orazio/route", latched())
        net.wait_for(lambda: routes and len(routes[-1].poses) < len(ROUTE), "the first waypoint")
        true = net.wait_for(lambda: truth)[-1]
        time = round(stamp_of(true), 3)
        net.wait_for(lambda: time in links(tf, "odom") and links(tf, "map"), "TF")
        estimate = compose(links(tf, "map").popitem()[1], links(tf, "odom")[time])
        assert_near(estimate, planar(true.pose.position, true.pose.orientation))
        assert not net.node.count_publishers("/tf")

    def test_each_rviz_display_has_a_publisher_of_its_type_and_qos(self, launched):
        node, configuration = launched.net.node, yaml.safe_load((ROOT / "config/localization.rviz").read_text())
        displays = [display for display in configuration["Visualization Manager"]["Displays"] if "Topic" in display]
        assert {display["Class"].split("/")[1] for display in displays} == set(RVIZ_TYPES)
        launched.net.start("pf_localization.ros.status_marker", "-r", "__ns:=/orazio")  # as rviz:=true does
        for display in displays:
            topic, name = display["Topic"], f"/orazio/{display['Topic']['Value']}"
            (found,) = launched.net.wait_for(lambda name=name: node.get_publishers_info_by_topic(name), name)
            assert found.topic_type == RVIZ_TYPES[display["Class"].split("/")[1]]
            for policy, offered in [("Reliability", ReliabilityPolicy), ("Durability", DurabilityPolicy)]:
                asked = offered[topic[f"{policy} Policy"].upper().replace(" ", "_")]
                assert getattr(found.qos_profile, policy.lower()) == asked, name


TestCleanExits = clean_exits()
