"""gazebo.launch.py with Gazebo itself, Harmonic or Fortress, judged by Gazebo's true pose."""

import math
import os
import re
import subprocess

import numpy as np
import pytest
from launch_support import Network, planar, require, ros2_launch, run_on

# isort: split
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, Vector3
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import String

from pf_localization.inputs.messages import stamp_of
from pf_localization.ros.common.subscriptions import latched
from pf_localization.ros.launching.description import declared_arguments
from pf_localization.sim.office import ROUTE, START

PATIENCE = 900  # seconds; software rendering is slow
POSE = re.compile(r'stamp \{([^}]*)\}\s*\}\s*pose \{\s*name: "orazio"[^{]*\{([^}]*)\}\s*orientation \{([^}]*)\}')


def fields(text):
    """Protobuf's text leaves out zeros."""
    return {"sec": 0, "nsec": 0, "x": 0, "y": 0, "z": 0, "w": 0} | {
        k: float(v) for k, v in re.findall(r"(\w+): (\S+)", text)
    }


class Gazebo:
    def __init__(self, net, **arguments):
        launch_file = f"{get_package_share_directory('ros_gz_sim')}/launch/gz_sim.launch.py"
        self.fortress = int(declared_arguments(launch_file)["gz_version"]) <= 6
        self._tool, self._types = ("ign", "ignition.msgs") if self.fortress else ("gz", "gz.msgs")
        require(commands=[self._tool])
        private = {"IP": "127.0.0.1", "PARTITION": f"test{net.domain}"}
        self._environment = {f"{family}_{name}": value for family in ("GZ", "IGN") for name, value in private.items()}
        self.net = net
        self._launch = ros2_launch(
            net, "gazebo.launch.py", self._environment, gui=False, render_engine="ogre", **arguments
        )
        self.statuses = net.collect(String, "/localization_status", latched(10))
        self.estimates = net.collect(PoseWithCovarianceStamped, "/amcl_pose", latched(100))
        self.odometry = net.collect(Odometry, "/odom")
        self.wait_for(lambda: self.statuses and self.statuses[-1].data == "tracking", "tracking")
        echo = [self._tool, "topic", "-e", "-t", "/world/office/dynamic_pose/info"]
        # Fortress's tool does not pass SIGINT to its child, and `timeout` signals both.
        self._poses = run_on(net, "timeout", "1d", *echo, **self._environment)
        self.wait_for(lambda: POSE.search(self._poses.log), "Gazebo's poses")

    def wait_for(self, condition, what, meanwhile=None):
        self.net.wait_for(lambda: condition() or self._launch.popen.poll() is not None, what, meanwhile, PATIENCE)
        assert self._launch.popen.poll() is None, f"the launch ended before {what}"

    def pass_time(self, seconds, meanwhile=None):
        end = stamp_of(self.odometry[-1]) + seconds
        self.wait_for(lambda: stamp_of(self.odometry[-1]) >= end, "simulated time", meanwhile)

    def truth(self):
        """Rows of time, x, y and unwrapped yaw, since time last began."""
        found = [list(map(fields, match)) for match in POSE.findall(self._poses.log)]
        rows = np.array(
            [(t["sec"] + t["nsec"] / 1e9, p["x"], p["y"], 2 * math.atan2(q["z"], q["w"])) for t, p, q in found]
        )
        rows = rows[max(np.flatnonzero(np.diff(rows[:, 0]) < 0) + 1, default=0) :]
        return np.column_stack([rows[:, :3], np.unwrap(rows[:, 3])])

    def errors(self, estimates):
        time, x, y, _ = self.truth().T
        timed = [(stamp_of(m), m.pose.pose.position) for m in estimates if time[0] <= stamp_of(m) <= time[-1]]
        return [math.hypot(p.x - np.interp(t, time, x), p.y - np.interp(t, time, y)) for t, p in timed]

    def call(self, service, kind, request):
        types = ["--reqtype", f"{self._types}.{kind}", "--reptype", f"{self._types}.Boolean"]
        command = [
            self._tool,
            "service",
            "-s",
            f"/world/office/{service}",
            *types,
            "--timeout",
            "60000",
            "--req",
            request,
        ]
        done = subprocess.run(command, env=os.environ | self._environment, capture_output=True, text=True, check=True)
        assert "true" in done.stdout

    def assert_it_ends_with_the_launch(self):
        self._launch.stop()
        self.net.spin(2)
        said = self._poses.log
        self.net.spin(2)
        assert self._poses.log == said

    def wait_until_found_at(self, x, y):
        def found():
            pose = self.estimates[-1].pose.pose.position
            return self.statuses[-1].data == "tracking" and math.dist((pose.x, pose.y), (x, y)) < 0.05

        self.wait_for(found, f"the robot to be found at {x}, {y}")
        assert self.truth()[-1, 1:3] == pytest.approx((x, y), abs=0.02)


@pytest.fixture
def net(tmp_path):
    require("ros_gz_sim", "ros_gz_bridge", "robot_state_publisher", display=True)
    with Network(tmp_path) as network:
        yield network


def test_orazio_finds_itself_and_drives_its_route(net):
    gazebo, routes = Gazebo(net), net.collect(Path, "/route", latched())
    found = len(gazebo.estimates)
    gazebo.wait_for(lambda: any(route.poses for route in routes) and not routes[-1].poses, "the end of the route")
    errors, truth = gazebo.errors(gazebo.estimates[found:]), gazebo.truth()
    print(f"{len(errors)} estimates: median error {np.median(errors):.4f} m, worst {max(errors):.4f} m")
    assert np.median(errors) < 0.02 and max(errors) < 0.1
    assert all(np.hypot(*(truth[:, 1:3] - waypoint).T).min() < 0.1 for waypoint in ROUTE)
    gazebo.assert_it_ends_with_the_launch()


def test_it_turns_as_told_stops_in_silence_and_survives_a_teleport_and_a_reset(net):
    gazebo, commands = Gazebo(net, waypoints="none"), net.node.create_publisher(Twist, "/cmd_vel", 1)
    before = gazebo.truth()[-1, 3]
    gazebo.pass_time(4, meanwhile=lambda: commands.publish(Twist(angular=Vector3(z=1.0))))
    gazebo.pass_time(1.5)
    assert abs(gazebo.odometry[-1].twist.twist.angular.z) < 1e-3
    counted = np.unwrap([planar(m.pose.pose.position, m.pose.pose.orientation)[2] for m in gazebo.odometry])[-1]
    turned = gazebo.truth()[-1, 3] - before
    print(f"the wheels counted {counted:.4f} rad, and the robot turned {turned:.4f}")
    assert counted > 3 and turned == pytest.approx(counted, rel=0.005)

    gazebo.call("set_pose", "Pose", 'name: "orazio" position {x: 10.3 y: 6.6 z: 0.002} orientation {w: 1}')
    gazebo.wait_until_found_at(10.3, 6.6)
    if not gazebo.fortress:  # which has no Reset
        gazebo.call("control", "WorldControl", "reset {all: true}")
        gazebo.wait_until_found_at(*START[:2])
        gazebo.pass_time(2, meanwhile=lambda: commands.publish(Twist(linear=Vector3(x=0.3))))
        gazebo.pass_time(2)
        assert gazebo.truth()[-1, 1] > START[0] + 0.5
        gazebo.wait_until_found_at(*gazebo.truth()[-1, 1:3])
