"""A simulated robot under nav2.launch.py with Nav2 itself, and the user who sends it goals."""

import math
import sys
from pathlib import Path

import yaml
from launch_support import MAP, ROOT, planar, ros2_launch, run_on

# isort: split
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from pf_localization.inputs.messages import stamp_of
from pf_localization.ros.common.subscriptions import latched

NEEDED = ("nav2_bringup", "nav2_simple_commander", "nav2_regulated_pure_pursuit_controller")
KIDNAPPED_TO = (10.3, 6.2)
PATIENCE = 400  # seconds
# On a loaded machine, Fast DDS 2.14 can deadlock inside Nav2's container: see docs/troubleshooting.md.
ENVIRONMENT = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(ROOT / "config/fast_dds.xml")}


def parameters(folder, sections):
    """Nav2's own file, for a robot with no base_link, in any namespace, and with a controller that costs little."""
    text = Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml").read_text()
    text = text.replace("base_link", "base_footprint").replace("topic: /scan", "topic: <robot_namespace>/scan")
    file = yaml.safe_load(text.replace("topic: /odom", "topic: odom").replace('"/local_costmap', '"local_costmap'))
    plugin = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
    file["controller_server"]["ros__parameters"].update(FollowPath={"plugin": plugin}, controller_frequency=10.0)
    file["amcl"]["ros__parameters"]["save_pose_rate"] = 0.0
    # Twist on every release, and patience with a loaded machine
    file["bt_navigator"]["ros__parameters"].update(default_server_timeout=2000, wait_for_service_timeout=30000)
    file["/**"] = {"ros__parameters": {"enable_stamped_cmd_vel": False}}
    for name, values in sections.items():
        file.setdefault(name, {"ros__parameters": {}})["ros__parameters"].update(values)
    (folder / "nav2.yaml").write_text(yaml.safe_dump(file))
    return folder / "nav2.yaml"


def place(message):
    return planar(message.pose.position, message.pose.orientation)[:2]


class Robot:
    """`world` is one of nav2_worlds.py. `sections` are added to Nav2's parameters. The rest are launch arguments."""

    def __init__(self, net, namespace="", *, world=None, start=(2.0, 2.0), sections=None, **arguments):
        self.net, self.namespace, prefix = net, namespace, f"/{namespace}".rstrip("/")
        program = (
            [Path(__file__).with_name("nav2_worlds.py"), world] if world else ["-m", "pf_localization.ros.simulator"]
        )
        names = ["-r", f"__ns:=/{namespace}", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
        # On simulated time, Nav2 does not give up on a simulator that a loaded machine holds back.
        values = ["-p", "clock_rate:=1.0", "-p", f"start.x:={start[0]}", "-p", f"start.y:={start[1]}"]
        self.simulator = run_on(net, sys.executable, *program, "--ros-args", *names, *values)
        arguments = {"map": MAP, "params_file": parameters(net.folder, sections or {}), **arguments}
        self.launch = ros2_launch(
            net, "nav2.launch.py", ENVIRONMENT, namespace=namespace, use_sim_time=True, **arguments
        )
        self.truth = net.collect(PoseStamped, f"{prefix}/true_pose")
        self.statuses = net.collect(String, f"{prefix}/localization_status", latched(10))
        self.gate = net.collect(BatteryState, f"{prefix}/localization_gate")
        self._kidnap = net.node.create_publisher(PoseStamped, f"{prefix}/kidnap", 1)

    @property
    def place(self):
        return place(self.truth[-1])

    def wait_for(self, condition, what):
        return self.net.wait_for(condition, what, lambda: self.net.spin(0.1), PATIENCE)  # reading a log is slow

    def has_looked(self):
        return bool(self.launch.lines("nav2_gate", "looking:"))

    def is_still_for(self, seconds):
        recent = [message.pose for message in self.truth if stamp_of(message) > stamp_of(self.truth[-1]) - seconds]
        return all(pose == recent[0] for pose in recent)

    def kidnap_on_its_way(self):
        self.wait_for(lambda: self.truth and self.place[0] > 5, "the robot to be on its way")
        elsewhere = PoseStamped()
        elsewhere.pose.position.x, elsewhere.pose.position.y = KIDNAPPED_TO
        self._kidnap.publish(elsewhere)

    def send(self, goals, *options):
        places = [f"{x},{y}" for x, y in goals]
        commander = Path(__file__).with_name("commander.py")
        return run_on(self.net, sys.executable, commander, "--namespace", self.namespace, *options, *places)

    def outcome(self, commander, goal):
        name = f"goal {goal[0]},{goal[1]}"
        (line,) = self.wait_for(lambda: commander.lines(name), name)
        print(f"{line}: truly {math.dist(self.place, goal):.2f} m from it, after {stamp_of(self.truth[-1]):.0f} s")
        return line.removeprefix(name).strip()

    def assert_reached(self, commander, goal):
        assert self.outcome(commander, goal).startswith("SUCCEEDED")
        assert math.dist(self.place, goal) < 0.35  # Nav2's tolerance is 0.25 m
        assert not self.simulator.lines("bumped")
