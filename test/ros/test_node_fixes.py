"""Absolute fixes over DDS."""

import math
from collections import deque

import numpy as np
import pytest
from ros.puppet import Puppet, header, odometry_message, pose_message, start_node

from pf_localization.sim.floor_plan import Box, FloorPlan, wall
from pf_localization.sim.office import OFFICE
from pf_localization.sim.sensors import FixSource, Lidar

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import String

ANTENNA = (-0.15, 0.1, 0.0)
EARTH = {"map_origin.latitude": 59.3, "map_origin.longitude": 18.1, "map_origin.yaw": -2.0}
# Two sheds whose doors face each other across 30 m of yard.
SHEDS = FloorPlan(
    [
        *(wall(0, 0, 6, 0), wall(0, 5, 6, 5), wall(0, 0, 0, 5), wall(6, 0, 6, 1.5), wall(6, 3.5, 6, 5)),
        *(wall(36, -1, 43, -1), wall(36, 5, 43, 5), wall(43, -1, 43, 5), wall(36, -1, 36, 1.5), wall(36, 3.5, 36, 5)),
        *(Box(1, 4.2, 1.0, 0.6), Box(4, 0.6, 0.6, 0.6), Box(41, 4, 1.2, 0.8, 0.4), Box(38, -0.4, 0.5, 0.8)),
    ]
)


def test_the_robot_drives_out_of_a_building_across_a_yard_and_in_again_without_a_stop(network):
    """The lidar reaches 5 m. The receiver has a fix only outside, sends it 0.2 s late, and lies in one of twenty."""
    pymap3d = pytest.importorskip("pymap3d", reason="needs pymap3d, as the independent answer")
    node = start_node(network, fix_topics="gnss", **EARTH)
    puppet = Puppet(network, world=SHEDS, pose=(2.0, 2.5, 0.0))
    robot = puppet.robot
    robot.lidar = Lidar(reach=5.0)
    robot.fix_source = FixSource(mount=ANTENNA, false_share=0.05)
    puppet.publishers["fix"] = network.node.create_publisher(NavSatFix, "gnss", qos_profile_sensor_data)
    puppet.send_map(SHEDS.grid(0.1))
    puppet.send_mounts(gps=ANTENNA)
    puppet.until_tracking()
    under_way = deque()

    def receive():
        message = NavSatFix(header=header(robot.time, "gps"), status=NavSatStatus(status=NavSatStatus.STATUS_NO_FIX))
        if 7 < robot.pose[0] < 35:
            on_earth = complex(*robot.fix().pose) * np.exp(1j * EARTH["map_origin.yaw"])
            place = pymap3d.enu2geodetic(on_earth.real, on_earth.imag, 0.0, 59.3, 18.1, 20.0)
            message.latitude, message.longitude, message.altitude = map(float, place)
            message.status.status = NavSatStatus.STATUS_GBAS_FIX
            message.position_covariance = np.eye(3).ravel() * 0.03**2
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        return message

    puppet.statuses.clear()
    errors = []
    for _ in range(puppet.head_for([(9, 2.5), (20, 6), (33, 2.5), (40, 2.5)])):
        errors += puppet.drive_for(1)
        under_way.append(receive())
        if len(under_way) > 2:
            puppet.send("fix", under_way.popleft())
    assert not puppet.statuses and max(errors) < 0.3 and errors[-1] < 0.1
    assert len(node.lines("their status")) == 1 and not node.lines("dropped")


def test_tags_alone_start_and_carry_a_robot_whose_lidar_is_silent_and_bad_ones_are_named(network):
    node = start_node(network, fix_topics="tags, /uwb")
    puppet = Puppet(network, ("tf",))
    puppet.robot.fix_source = FixSource(heading_noise=0.02, false_share=0.0)
    puppet.publishers["tags"] = network.node.create_publisher(PoseWithCovarianceStamped, "tags", 10)
    puppet.send_map(OFFICE.grid())

    def step(spoil=lambda message: None):
        puppet.move()
        puppet.send_odometry()
        fix = puppet.robot.fix()
        message = pose_message(fix.pose, fix.covariance)
        message.header = header(fix.stamp, "map")
        spoil(message)
        puppet.send("tags", message)
        network.holds_within(0.2, puppet.answered)

    puppet.until_tracking(step)
    puppet.until(
        lambda: node.lines("dropped a message on /tags", "the position (nan"),
        "a refusal",
        lambda: step(lambda message: setattr(message.pose.pose.position, "x", math.nan)),
    )
    _, values = puppet.until_diagnosed("waiting for fixes on /uwb", "nothing publishes it", step=step)
    assert values["fix_age"] != "never" and values["fix2_age"] == "never"

    wrong = network.node.create_publisher(String, "/uwb", 10)
    puppet.until_diagnosed("waiting for fixes on /uwb", "std_msgs/msg/String", step=step)
    network.node.destroy_publisher(wrong)
    puppet.publishers["uwb"] = network.node.create_publisher(Odometry, "/uwb", 10)
    puppet.until(
        lambda: node.lines("dropped a message on /uwb", "in the frame 'odom'"),
        "a refusal",
        lambda: puppet.send("uwb", odometry_message(puppet.robot.time, puppet.robot.pose)),
    )
    puppet.until_tracking(step)


def test_the_simulator_sends_fixes_that_the_node_takes(network):
    network.start("pf_localization.ros.simulator", parameters={"fixes": "pose"})
    node = start_node(network, fix_topics="fixes", scan_topic="no_scan")
    puppet = Puppet(network, ())
    puppet.send_map()
    network.wait_for(lambda: node.lines("status: tracking", "the fixes agree") and puppet.corrections, "the pose")
    assert math.dist(puppet.correction[:2], puppet.robot.pose[:2]) < 0.2  # both start at one place, and stand
