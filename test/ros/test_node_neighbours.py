"""The node among the others on a robot: Nav2's commander, a simulator's clock, and an arm that floods /tf."""

import math
import os
import time
from pathlib import Path

import pytest
from ros.puppet import Puppet, link, pose_message, scan_message, start_node

from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.office import START
from pf_localization.sim.sensors import Lidar

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

PLAIN_ROOM = FloorPlan(room(0, 0, 10, 6))  # the same when turned half round, so no search can settle


def test_as_amcl_no_pose_comes_before_the_transform_and_any_publisher_of_a_pose_is_heard_once(network):
    node = start_node(network, "-r", "__node:=amcl", autostart_node=True)
    puppet = Puppet(network, world=PLAIN_ROOM)
    clouds = network.collect(PoseArray, "/particlecloud", qos_profile_sensor_data)
    puppet.send_map()
    puppet.send_mounts()

    def turn():
        puppet.robot.drive(0.0, 1.0, 0.1)
        puppet.report()

    puppet.until(lambda: len(clouds) > 15, "updates of the search", turn)
    assert puppet.status == "searching" and not puppet.poses and not puppet.corrections

    hasty = network.node.create_publisher(PoseWithCovarianceStamped, "initialpose", qos_profile_sensor_data)
    puppet.until(lambda: node.lines("x 2.10"), "a best-effort pose", lambda: hasty.publish(pose_message((2.1, 2, 0))))
    network.wait_for(lambda: puppet.publishers["pose"].get_subscription_count() == 2, "both subscriptions")
    for count in (1, 2):
        puppet.send("pose", pose_message(puppet.robot.pose))
        puppet.until(lambda count=count: len(node.lines("given pose: x 2.00")) >= count, "a reliable pose")
    puppet.until_tracking()
    assert len(node.lines("given pose: x 2.00")) == 2 and puppet.poses and not node.lines("incompatible")


@pytest.mark.parametrize("program", ["localizer", "driver"])
def test_an_unread_clock_does_not_keep_the_executor_awake(network, program):
    """A node that spins takes all that it is given. A busy machine can only lower the share."""
    node = network.start(f"pf_localization.ros.{program}", parameters={"use_sim_time": True})
    clock = network.node.create_publisher(Clock, "/clock", 1)
    network.wait_for(
        lambda: clock.get_subscription_count() and node.log, "the node", lambda: publish(clock, time.monotonic())
    )
    stat = Path(f"/proc/{node.popen.pid}/task/{node.popen.pid}/stat")
    if not stat.exists():
        pytest.skip("needs Linux's /proc")

    def busy_share():
        def seconds():
            return sum(map(int, stat.read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")

        before, started = seconds(), time.monotonic()
        for _ in range(1000):
            publish(clock, time.monotonic())
            time.sleep(0.002)
        return (seconds() - before) / (time.monotonic() - started)

    assert any(busy_share() < 0.08 for _ in range(5))


def test_the_clock_is_left_while_scans_tell_the_time(network):
    start_node(network, use_sim_time=True)
    clock, puppet = network.node.create_publisher(Clock, "/clock", 1), Puppet(network)
    for _ in range(2):
        network.wait_for(clock.get_subscription_count, "a subscription")
        puppet.until(lambda: not clock.get_subscription_count(), "its end")


def publish(clock, seconds):
    clock.publish(Clock(clock=Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))))


def test_odometry_and_a_turning_mount_are_picked_out_of_a_flood(network):
    """All in one message at 1 kHz. The lidar sits on a turret, which is of no interest until its first scan."""
    start_node(network)
    puppet = Puppet(network, ())
    robot, errors = puppet.robot, []
    puppet.send_map()
    puppet.send("pose", pose_message(START))

    def step():
        for _ in range(100):
            robot.drive(0.3, 0.5, 0.001)
            mount = (0.1, 0.0, math.sin(robot.time))
            links = [link(robot.time, "base_footprint", f"joint_{number}", mount) for number in range(3)]
            links += [link(robot.time, "joint_1", "laser", (0, 0, 0))]
            links += [link(robot.time, "odom", "base_footprint", robot.odometry)]
            puppet.send("tf", TFMessage(transforms=links))
        robot.lidar = Lidar(mount=mount)
        puppet.send("scan", scan_message(robot.time, robot.scan()))
        if network.holds_within(1.0, puppet.answered):
            errors.append(puppet.error)

    puppet.until_tracking(step)
    errors.clear()
    puppet.until(lambda: len(errors) >= 20, "answers", step)
    assert max(errors) < 0.08 and puppet.status == "tracking"
