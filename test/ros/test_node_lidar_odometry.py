"""A robot with no wheels: the node publishes the lidar's odometry, unless another node publishes odometry."""

import math
from itertools import pairwise

import numpy as np
import pytest
from ros.harness import ROOT
from ros.puppet import Puppet, link, miss, planar, pose_message, seconds_of, start_node

from pf_localization.geometry import between, compose
from pf_localization.sim.office import OFFICE, ROUTE, START

# isort: split
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage


class Listener:
    """Chains the transforms as Nav2 would."""

    def __init__(self, puppet):
        self.puppet = puppet
        self._tf = puppet.network.collect(TFMessage, "/tf", 1000)
        self.messages = puppet.network.collect(Odometry, "odom", 1000)

    @property
    def links(self):
        return [each for message in self._tf for each in message.transforms if each.header.frame_id == "odom"]

    def step(self):
        """The true pose and odom_from_base, or None if the scan or an answer was lost."""
        puppet = self.puppet

        def current():
            links = (each for message in self._tf[-3:] for each in message.transforms if each.header.frame_id == "odom")
            return next((each for each in links if abs(seconds_of(each) - puppet.robot.time) < 1e-5), None)

        found = puppet.drive(patience=0.3) and puppet.network.holds_within(0.3, current)
        return found and (puppet.robot.pose, planar(found.transform.translation, found.transform.rotation))


def started(network, sends, **parameters):
    """The robot stands until the node is ready, since nothing else would tell that it has moved."""
    node, puppet = start_node(network, odom_source="lidar", **parameters), Puppet(network, sends)
    listener = Listener(puppet)
    puppet.send_map()
    puppet.send_mounts()
    puppet.send("pose", pose_message(START))
    puppet.until(lambda: puppet.status == "tracking" and puppet.answered(), "a trusted pose")
    return node, puppet, listener


def test_the_lidars_odometry_is_smooth_and_chains_with_the_correction(network):
    node, puppet, listener = started(network, ("scan",))
    puppet.until(lambda: listener.messages, "odometry")
    listener.messages.clear()
    rows, errors, velocities = [], [], {}
    for number in range(puppet.head_for(ROUTE)):
        before = puppet.robot.pose
        if row := listener.step():
            rows.append(row)
            errors.append(miss(compose(puppet.correction, row[1]), row[0]))
        velocities[round(puppet.robot.time, 3)] = np.array(between(before, puppet.robot.pose)) / 0.1
        if number == 100:  # none of these may jolt the odometry
            puppet.send_map(OFFICE.grid(0.04))
        if number == 200:
            puppet.send("pose", pose_message(compose(puppet.robot.pose, (0.2, 0.1, 0.05))))
    assert len(rows) > 250 and np.median(errors) < 0.03 and puppet.status == "tracking"
    assert node.lines("cells of 0.04 m") and not node.lines("another node")
    assert max(miss(between(a[1], b[1]), between(a[0], b[0])) for a, b in pairwise(rows)) < 0.05

    links = {seconds_of(each): each.transform for each in listener.links}
    misses = []
    for message in listener.messages[1:-1]:
        transform, pose, twist = links[seconds_of(message)], message.pose.pose, message.twist.twist
        assert (message.header.frame_id, message.child_frame_id) == ("odom", "base_footprint")
        assert planar(pose.position, pose.orientation) == pytest.approx(
            planar(transform.translation, transform.rotation)
        )
        if (truth := velocities.get(round(seconds_of(message), 3))) is not None:
            misses.append(np.abs(truth - (twist.linear.x, twist.linear.y, twist.angular.z)).max())
    assert len(misses) > 250 and np.percentile(misses, 95) < 0.1
    puppet.until_healthy()


def test_it_gives_way_to_another_publisher_and_says_so(network):
    _, puppet, listener = started(network, ("scan", "tf"))
    puppet.robot.odometry = compose((5.0, 1.0, 1.0), puppet.robot.odometry)
    level, _ = puppet.until_diagnosed("another node publishes TF", "'/test_probe'")
    assert max(puppet.drive_for(30)) < 0.08, "map to odom agrees with the other's transform"
    assert level == 1 and not listener.messages
    assert len({seconds_of(each) for each in listener.links}) == len(listener.links)

    puppet.sends = {"scan", "topic"}
    puppet.until_diagnosed("another node publishes /odom", "odom_topic")
    truth, odom_from_base = puppet.until(listener.step, "the node's own transform", lambda: None)
    assert miss(compose(puppet.correction, odom_from_base), truth) < 0.08
    puppet.sends = {"scan"}
    puppet.until_healthy()
    listener.messages.clear()
    puppet.until(lambda: listener.messages, "the node's own odometry")


def test_a_base_with_a_parent_keeps_it(network):
    """base_frame_id is base_link, which hangs under base_footprint."""
    start_node(network, odom_source="lidar", base_frame_id="base_link")
    puppet = Puppet(network, ("scan",))
    listener = Listener(puppet)
    mounts = [link(0, "base_footprint", "base_link", (0.3, 0, 0)), link(0, "base_link", "laser", (-0.3, 0, 0))]
    mounts[1].transform.translation.x += puppet.robot.lidar.mount[0]
    puppet.publishers["static"].publish(TFMessage(transforms=mounts))
    puppet.send_map()
    puppet.send("pose", pose_message(compose(START, (0.3, 0, 0))))
    puppet.until(lambda: puppet.status == "tracking" and listener.links, "a trusted pose")
    truth, odom_from_footprint = puppet.until(listener.step, "an answer", lambda: None)
    assert {each.child_frame_id for each in listener.links} == {"base_footprint"}
    assert miss(compose(puppet.correction, odom_from_footprint), truth) < 0.05


def test_the_driver_steers_a_robot_with_no_wheel_odometry(network, tmp_path):
    """One wildcard section serves all three nodes, as it would in a user's file."""
    (tmp_path / "route.csv").write_text("x,y\n3.2,2.4\n")
    shared = {"odom_source": "lidar", "use_sim_time": True}
    truth = network.collect(PoseStamped, "true_pose")
    network.start("pf_localization.ros.simulator", parameters={"odometry": "none", "clock_rate": 2.0})
    driver = network.start(
        "pf_localization.ros.driver", parameters={"waypoints_file": tmp_path / "route.csv", **shared}
    )
    at_start = dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), START, strict=True))
    start_node(network, map_file=ROOT / "description/office.yaml", set_initial_pose=True, **at_start, **shared)
    network.wait_for(lambda: driver.lines("0 to go"), "the waypoint")
    network.spin(0.5)
    assert math.dist((truth[-1].pose.position.x, truth[-1].pose.position.y), (3.2, 2.4)) < 0.1
