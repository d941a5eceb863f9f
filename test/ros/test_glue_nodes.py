"""The two small nodes that serve Gazebo and RViz."""

import pytest
from ros.harness import Network

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from pf_localization.ros.common.subscriptions import latched


@pytest.fixture
def net(tmp_path):
    with Network(tmp_path) as network:
        yield network


def test_the_watchdog_stops_a_robot_once_by_simulated_time(net):
    watchdog = net.start("pf_localization.ros.gazebo_watchdog")
    commands, odometry = (
        net.node.create_publisher(Twist, "/cmd_vel", 1),
        net.node.create_publisher(Odometry, "/odom", 1),
    )
    heard, message = net.collect(Twist, "/cmd_vel"), Odometry()
    net.wait_for(lambda: commands.get_subscription_count() == 2 and odometry.get_subscription_count(), "the watchdog")
    net.wait_for(lambda: net.node.count_publishers("/cmd_vel") == 2, "its publisher")

    def tick(seconds):
        message.header.stamp.sec += seconds
        odometry.publish(message)
        net.spin(0.05)

    commands.publish(Twist(linear=Vector3(x=0.3)))
    for _ in range(20):  # paused
        tick(0)
    assert Twist() not in heard
    net.wait_for(lambda: Twist() in heard, "a stop", meanwhile=lambda: tick(1))
    for _ in range(10):
        tick(1)
    assert heard.count(Twist()) == 1
    assert watchdog.stop() == 0


def test_the_marker_says_the_status_beside_the_estimate(net):
    net.start("pf_localization.ros.status_marker")
    heard = net.collect(MarkerArray, "/localization_status_marker", latched())
    status = net.node.create_publisher(String, "/localization_status", latched())
    status.publish(String(data="searching"))
    (searching,) = net.wait_for(lambda: heard, "a marker before any pose")[-1].markers
    assert (searching.text, searching.header.frame_id) == ("searching", "map")

    pose = PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position.x, pose.pose.pose.position.y = "floor_2", 30.0, -20.0
    net.node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", latched()).publish(pose)
    status.publish(String(data="tracking"))
    net.wait_for(lambda: (heard[-1].markers[0].text, heard[-1].markers[0].header.frame_id) == ("tracking", "floor_2"))
    (tracking,) = heard[-1].markers
    assert (tracking.pose.position.x, tracking.pose.position.y) == pytest.approx((30, -20), abs=1)
    assert tracking.color != searching.color and tracking.color.a == 1
