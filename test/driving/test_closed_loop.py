"""The simulator, the localizer and the driver as processes, judged by the true pose."""

import math
import subprocess
import sys

import pytest
from PIL import Image
from ros.harness import ROOT, Network, claim_domain  # skips these tests where there is no ROS

# isort: split
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import String

from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import latched
from pf_localization.sim.office import ROUTE, START
from pf_localization.sim.story import KIDNAP_TO

RATE = 4.0  # simulated seconds in a real one


def place(pose):
    return pose.position.x, pose.position.y


def test_orazio_reaches_each_waypoint_where_odometry_would_not_and_stands_while_lost(tmp_path):
    with Network(tmp_path) as net:
        truth, odometry = net.collect(PoseStamped, "true_pose", 1000), net.collect(Odometry, "odom", 1)
        commands, routes = net.collect(TwistStamped, "cmd_vel"), net.collect(Path, "route", latched())
        statuses = net.collect(String, "localization_status", latched())
        kidnap, destination = net.node.create_publisher(PoseStamped, "kidnap", 1), PoseStamped()
        fill_pose(destination.pose, KIDNAP_TO)
        stamped, timed = {"enable_stamped_cmd_vel": True}, {"use_sim_time": True}
        localizing = {"map_file": ROOT / "description/office.yaml", "save_pose_rate": 0, "recovery_model": "none"}
        driving = {"waypoints_file": ROOT / "description/office_route.csv", "max_speed": 0.6, "look_around": False}
        processes = [
            net.start("pf_localization.ros.simulator", parameters={"clock_rate": RATE, "odometry": "topic", **stamped}),
            net.start("pf_localization.ros.driver", parameters={**driving, **stamped, **timed}),
        ]
        net.wait_for(lambda: truth and odometry and routes and commands, "the robot, before it can drive")
        processes.append(
            net.start("pf_localization.ros.localizer", parameters={"random_seed": 1, **localizing, **timed})
        )

        def reach(count):
            net.wait_for(lambda: routes and len(routes[-1].poses) <= len(ROUTE) - count, f"waypoint {count}")

        reach(3)
        assert math.dist([a + b for a, b in zip(START, place(odometry[-1].pose.pose), strict=False)], ROUTE[2]) > 0.5
        net.wait_for(lambda: statuses and commands[-1].twist.linear.x > 0.3, "the robot to drive on")
        kidnap.publish(destination)
        net.wait_for(lambda: statuses[-1].data == "lost", "the status lost")
        net.wait_for(lambda: not any(command.twist.linear.x for command in commands[-20:]), "the robot to stop")
        stopped = len(commands)
        net.wait_for(lambda: len(commands) > stopped + 60, "more commands")  # it stays lost, as recovery is off
        assert all(command.twist == TwistStamped().twist for command in commands[stopped:])
        assert truth[-1].pose == truth[-5].pose and statuses[-1].data == "lost"

        recovery = SetParameters.Request(parameters=[Parameter("recovery_model", value="search").to_parameter_msg()])
        assert net.call(SetParameters, "pf_localization/set_parameters", recovery).results[0].successful
        reach(len(ROUTE))
        net.wait_for(lambda: truth[-1].pose == truth[-5].pose, "the robot to come to rest")

        visits = iter(truth)  # in order: the last waypoint is also the start
        for waypoint in ROUTE:
            assert any(math.dist(place(visit.pose), waypoint) < 0.1 for visit in visits), waypoint
        assert math.dist(place(truth[-1].pose), ROUTE[-1]) < 0.1
        assert not processes[0].lines("bumped")
        assert [process.stop() for process in processes] == [0, 0, 0]


def test_the_demo_tells_its_story_and_leaves_its_pictures(tmp_path):
    pytest.importorskip("matplotlib")
    (domain, lock), folder = claim_domain(), tmp_path / "démo: 1"
    options = ["--output", folder, "--rate", str(RATE), "--domain", str(domain)]
    with lock:
        command = [sys.executable, "-m", "pf_localization.ros.demo", *options]
        demo = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600, check=False)
    assert demo.returncode == 0, demo.stdout + demo.stderr
    worst = {line.split()[0]: float(line.split()[-4]) for line in demo.stdout.splitlines() if line.count(" cm") == 3}
    assert worst["estimate"] < 10 and worst["odometry"] > 50
    with Image.open(folder / "demo.gif") as animation, Image.open(folder / "demo.png") as picture:
        assert animation.n_frames > 50 and picture.width > 500
