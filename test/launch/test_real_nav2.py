"""nav2.launch.py with Nav2 itself, whose simple commander drives the built-in simulator's robot."""

import math
import sys
from pathlib import Path

import pytest
import yaml
from launch_support import MAP, Network, planar, require, ros2_launch, run_on

# isort: split
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from pf_localization.inputs.messages import stamp_of
from pf_localization.ros.common.subscriptions import latched

GOALS = [(4.0, 2.0), (6.0, 2.0), (8.3, 2.6)]
KIDNAPPED_TO = (10.3, 6.6)
PATIENCE = 150  # seconds


def parameters(folder):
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
    (folder / "nav2.yaml").write_text(yaml.safe_dump(file))
    return folder / "nav2.yaml"


def place(message):
    return planar(message.pose.position, message.pose.orientation)[:2]


class Robot:
    def __init__(self, net, namespace, **arguments):
        self.net, self.namespace, prefix = net, namespace, f"/{namespace}".rstrip("/")
        own_tf = ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
        # On simulated time, Nav2 does not give up on a simulator that a loaded machine holds back.
        net.start("pf_localization.ros.simulator", "-r", f"__ns:=/{namespace}", *own_tf, parameters={"clock_rate": 1.0})
        arguments["use_sim_time"] = True
        ros2_launch(
            net, "nav2.launch.py", map=MAP, params_file=parameters(net.folder), namespace=namespace, **arguments
        )
        self.truth = net.collect(PoseStamped, f"{prefix}/true_pose")
        self.statuses = net.collect(String, f"{prefix}/localization_status", latched(10))
        self.gate = net.collect(BatteryState, f"{prefix}/localization_gate")
        self._kidnap = net.node.create_publisher(PoseStamped, f"{prefix}/kidnap", 1)

    def wait_for(self, condition, what):
        return self.net.wait_for(condition, what, deadline=PATIENCE)

    def kidnap_on_its_way(self):
        self.wait_for(lambda: self.truth and place(self.truth[-1])[0] > 5, "the robot to be on its way")
        elsewhere = PoseStamped()
        elsewhere.pose.position.x, elsewhere.pose.position.y = KIDNAPPED_TO
        self._kidnap.publish(elsewhere)

    def send(self, goals):
        places = [f"{x},{y}" for x, y in goals]
        return run_on(self.net, sys.executable, Path(__file__).with_name("commander.py"), self.namespace, *places)

    def assert_reached(self, commander, goal):
        name = f"goal {goal[0]},{goal[1]}"
        (result,) = self.wait_for(lambda: commander.lines(name), name)
        missed_by = math.dist(place(self.truth[-1]), goal)
        print(f"{result}: truly {missed_by:.2f} m from it")
        assert result.endswith("SUCCEEDED") and missed_by < 0.35  # Nav2's tolerance is 0.25 m


@pytest.fixture
def net(tmp_path):
    require("nav2_bringup", "nav2_simple_commander", "nav2_regulated_pure_pursuit_controller")
    with Network(tmp_path) as network:
        yield network


@pytest.mark.parametrize(("namespace", "composed"), [("", True), ("orazio", False)])
def test_three_goals_are_reached_from_no_initial_pose(net, namespace, composed):
    robot = Robot(net, namespace, use_composition=composed)
    commander = robot.send(GOALS)
    for goal in GOALS:
        robot.assert_reached(commander, goal)


def test_a_kidnapped_robot_goes_on_to_its_goal(net):
    robot = Robot(net, "")
    commander = robot.send(GOALS[-1:])
    robot.kidnap_on_its_way()
    robot.assert_reached(commander, GOALS[-1])


def test_it_stands_still_for_as_long_as_it_is_lost(net):
    """A search may end before the wheels have stopped, so here it is held off until the stop has been seen."""
    robot = Robot(net, "")
    commander = robot.send([GOALS[0], GOALS[-1]])
    robot.wait_for(lambda: commander.lines("Navigating to goal") and robot.statuses[-1].data == "tracking", "a goal")
    set_recovery(net, "none")
    robot.kidnap_on_its_way()
    robot.wait_for(lambda: robot.statuses[-1].data == "lost", "lost")
    lost = robot.truth[-1]

    def still_for(seconds):
        recent = [message.pose for message in robot.truth if stamp_of(message) > stamp_of(robot.truth[-1]) - seconds]
        return all(pose == recent[0] for pose in recent)

    net.wait_for(lambda: still_for(12), "a stop that outlasts Nav2's progress checker", deadline=60)
    print(f"stopped {math.dist(place(lost), place(robot.truth[-1])):.2f} m after `lost`")
    assert math.dist(place(lost), place(robot.truth[-1])) < 0.5 and not commander.lines("goal 8")
    set_recovery(net, "search")
    robot.wait_for(lambda: robot.gate[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING, "the gate")
    robot.assert_reached(commander, GOALS[-1])


def set_recovery(net, model):
    request = SetParameters.Request(parameters=[Parameter("recovery_model", value=model).to_parameter_msg()])
    assert net.call(SetParameters, "/amcl/set_parameters", request).results[0].successful
