import math

import pytest
from ros.harness import Network  # skips these tests where there is no ROS

# isort: split
from geometry_msgs.msg import PoseArray, PoseStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from pf_localization.ros.common.subscriptions import best_effort, latched
from pf_localization.sim import dimensions

SIMULATOR = "pf_localization.ros.simulator"


def test_it_drives_senses_stops_by_itself_and_can_be_kidnapped(tmp_path):
    with Network(tmp_path) as net:
        simulator = net.start(SIMULATOR, parameters={"start.x": 3})
        truth, odometry = net.collect(PoseStamped, "true_pose"), net.collect(Odometry, "odom")
        moving, static = net.collect(TFMessage, "/tf"), net.collect(TFMessage, "/tf_static", latched())
        scans, seen = net.collect(LaserScan, "scan", best_effort()), net.collect(PoseArray, "landmarks", best_effort())
        net.wait_for(lambda: truth and moving and scans and any(m.poses for m in seen), "every topic")
        net.wait_for(lambda: static and len(static[-1].transforms) == 3, "the mounts")
        assert {link.child_frame_id for link in static[-1].transforms} > {"laser", "camera"}
        assert scans[-1].ranges[180] == pytest.approx(11.95 - 3 - dimensions.LIDAR_X, abs=0.05)  # through the door

        command, forward, broken = net.node.create_publisher(Twist, "cmd_vel", 1), Twist(), Twist()
        forward.linear.x, broken.linear.x = 0.5, math.nan
        net.wait_for(lambda: simulator.lines("the velocity is"), "a refusal", lambda: command.publish(broken))
        net.wait_for(lambda: odometry and odometry[-1].twist.twist.linear.x, "motion", lambda: command.publish(forward))
        net.wait_for(lambda: odometry[-1].twist.twist.linear.x == 0, "the watchdog")
        travel = odometry[-1].pose.pose.position.x
        net.wait_for(lambda: abs(truth[-1].pose.position.x - 3 - travel) < 0.03, "the true pose to agree")
        assert travel > 0.1

        kidnap, place = net.node.create_publisher(PoseStamped, "kidnap", 1), PoseStamped()
        net.wait_for(lambda: simulator.lines("into a wall"), "a refusal", lambda: kidnap.publish(place))
        place.pose.position.x, place.pose.position.y = 9.0, 5.0
        net.wait_for(lambda: truth[-1].pose.position.y == 5, "the kidnapping", lambda: kidnap.publish(place))
        assert odometry[-1].pose.pose.position.x == travel
        assert simulator.stop() == 0 and "Traceback" not in simulator.log


def test_it_can_have_reflectors_and_no_odometry(tmp_path):
    with Network(tmp_path) as net:
        net.start(SIMULATOR, parameters={"reflectors": True, "odometry": "none"})
        scans, moving = net.collect(LaserScan, "scan", best_effort()), net.collect(TFMessage, "/tf")
        net.wait_for(lambda: len(scans) > 5, "scans")
        assert len(scans[-1].intensities) == len(scans[-1].ranges) and {40, 250} <= set(scans[-1].intensities)
        assert not moving and not net.node.count_publishers("/odom")


def test_a_bad_parameter_gets_one_line(tmp_path):
    with Network(tmp_path) as net:
        simulator = net.start(SIMULATOR, parameters={"odometry": "wheels"})
        assert simulator.popen.wait(120) == 1
        assert simulator.log.strip().endswith("parameter odometry must be one of both, topic, tf, none, not 'wheels'")
        assert "Traceback" not in simulator.log
