"""The three small nodes that serve Nav2, Gazebo and RViz."""

import pytest
from ros.harness import Network

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from pf_localization.ros.common.subscriptions import latched


@pytest.fixture
def net(tmp_path):
    with Network(tmp_path) as network:
        yield network


def test_the_gate_is_open_only_while_a_living_localizer_is_tracking(net):
    gate = net.start("pf_localization.ros.nav2_gate", "-r", "__ns:=/one")
    heard = net.collect(BatteryState, "/one/localization_gate")

    def is_open():
        return heard[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING

    net.wait_for(lambda: len(heard) > 1, "a gate that repeats itself")
    assert not is_open()
    status = net.node.create_publisher(String, "/one/localization_status", latched())
    for other in ("lost", "searching"):
        status.publish(String(data="tracking"))
        net.wait_for(is_open, "an open gate")
        status.publish(String(data=other))
        net.wait_for(lambda: not is_open(), "a closed gate")
    status.publish(String(data="tracking"))
    net.wait_for(is_open, "an open gate")
    net.node.destroy_publisher(status)
    net.wait_for(lambda: not is_open(), "a closed gate once the localizer has gone")
    assert gate.stop() == 0


@pytest.mark.parametrize("clock_first", [True, False], ids=["the clock comes first", "the status comes first"])
def test_the_gate_stays_closed_until_tf_shows_a_new_place(net, clock_first):
    net.start("pf_localization.ros.nav2_gate", parameters={"use_sim_time": True, "transform_tolerance": 5.0})
    heard, clock = net.collect(BatteryState, "/localization_gate"), net.node.create_publisher(Clock, "/clock", 1)
    poses = net.node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", latched(10))
    status = net.node.create_publisher(String, "/localization_status", latched())
    net.wait_for(lambda: all(each.get_subscription_count() for each in (clock, poses, status)), "the gate")

    def two_more_words(meanwhile=None):
        net.spin(0.1)
        count = len(heard)
        net.wait_for(lambda: len(heard) > count + 1, "the gate's next word", meanwhile=meanwhile)

    def is_open_at(seconds, x):
        def tick():  # again and again, as a simulator does, since /clock is best effort
            clock.publish(Clock(clock=Time(sec=seconds)))
            net.spin(0.02)

        pose = PoseWithCovarianceStamped()
        pose.pose.pose.position.x = x
        two_more_words(tick)
        poses.publish(pose)
        two_more_words(tick)
        return heard[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING

    if clock_first:
        assert not is_open_at(100, 0.0)
    status.publish(String(data="tracking"))
    two_more_words()
    story = [(100, 0.0), (104, 0.0), (106, 0.3), (107, 0.6), (108, 4.0), (112, 4.0), (114, 4.0)]
    assert [is_open_at(*step) for step in story] == [False, False, True, True, False, False, True]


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
