"""What the launch files tell the nodes of Nav2, ros_gz, RViz and robot_state_publisher.

Each of those is replaced by a node that writes down its arguments and parameters, so none of them is run here.
"""

import json
import os
import shlex
import shutil
import sys
from xml.etree import ElementTree

import pytest
from launch_support import MAP, ROOT, Network
from ros.harness import Process

# isort: split
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters

EXECUTABLES = {
    "nav2_map_server": "map_server",
    "nav2_lifecycle_manager": "lifecycle_manager",
    "robot_state_publisher": "robot_state_publisher",
    "rviz2": "rviz2",
    "ros_gz_bridge": "parameter_bridge",
    "ros_gz_sim": "create",
}
WITNESS = f"""#!{sys.executable}
import json, os, sys, rclpy
rclpy.init()
node = rclpy.create_node("witness", automatically_declare_parameters_from_overrides=True)
seen = {{name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}}
with open(sys.argv[0] + ".part", "w") as file:
    json.dump({{**seen, "NAME": node.get_fully_qualified_name(), "ARGUMENTS": sys.argv[1:]}}, file)
os.rename(file.name, sys.argv[0] + ".json")
"""
GZ_SIM = """
from launch import LaunchDescription, actions, substitutions
def generate_launch_description():
    return LaunchDescription([actions.LogInfo(msg=["gz sim ", substitutions.LaunchConfiguration("gz_args")])])
"""
# As nav2_bringup's bringup_launch.py includes its localization_launch.py, up to Jazzy
BRINGUP = """<launch><group>
  <push-ros-namespace namespace="$(var namespace)"/>
  <include file="{}/launch/nav2_localization.launch.py"/>
</group></launch>"""
NAV2_FILE = """
/**: {ros__parameters: {bond_timeout: 9.0, frame_id: world}}
amcl: {ros__parameters: {max_particles: 1234, save_pose_rate: 0.0}}
map_server: {ros__parameters: {yaml_filename: old.yaml, frame_id: "y", use_sim_time: false}}
/two/map_server: {ros__parameters: {topic_name: other}}
"""


class Stage:
    def __init__(self, net):
        self.net, self._prefix = net, net.folder / "prefix"
        for package, executable in EXECUTABLES.items():
            self._write(f"share/ament_index/resource_index/packages/{package}", "")
            self._write(f"lib/{package}/{executable}", WITNESS).chmod(0o755)
        self._write("share/ros_gz_sim/launch/gz_sim.launch.py", GZ_SIM)

    def _write(self, name, text):
        (self._prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (self._prefix / name).write_text(text)
        return self._prefix / name

    def launch(self, file, **arguments):
        path = f"{self._prefix}{os.pathsep}{os.environ['AMENT_PREFIX_PATH']}"
        environment = {**os.environ, "AMENT_PREFIX_PATH": path, "ROS_DOMAIN_ID": str(self.net.domain)}
        command = [
            "ros2",
            "launch",
            "--noninteractive",
            ROOT / "launch" / file,
            *(f"{k}:={v}" for k, v in arguments.items()),
        ]
        self.net.processes.append(Process(command, environment, self.net.folder / "launch.log"))
        return self.net.processes[-1]

    def told(self, package):
        path = self._prefix / "lib" / package / f"{EXECUTABLES[package]}.json"
        self.net.wait_for(path.exists, package)
        return json.loads(path.read_text())


@pytest.fixture
def stage(tmp_path):
    if not shutil.which("ros2"):
        pytest.skip("needs the ros2 command")
    with Network(tmp_path) as net:
        yield Stage(net)


@pytest.mark.parametrize("pushed", [False, True])
def test_nav2s_arguments_reach_its_nodes_in_the_namespace(stage, tmp_path, pushed):
    (tmp_path / "nav2.yaml").write_text(NAV2_FILE)
    (tmp_path / "bringup.launch.xml").write_text(BRINGUP.format(ROOT))
    file = tmp_path / "bringup.launch.xml" if pushed else "nav2_localization.launch.py"
    stage.launch(
        file, namespace="one", map=MAP, params_file=tmp_path / "nav2.yaml", use_sim_time="True", use_composition="True"
    )
    server, manager = stage.told("nav2_map_server"), stage.told("nav2_lifecycle_manager")
    assert (server["NAME"], manager["NAME"]) == ("/one/map_server", "/one/lifecycle_manager_localization")
    assert (server["yaml_filename"], server["frame_id"], server["use_sim_time"]) == (MAP, "y", True)
    assert "topic_name" not in server and "/tf:=tf" in server["ARGUMENTS"]
    assert (manager["node_names"], manager["autostart"], manager["bond_timeout"]) == (["map_server", "amcl"], True, 9)
    request = GetParameters.Request(names=["max_particles"])
    assert stage.net.call(GetParameters, "/one/amcl/get_parameters", request).values[0].integer_value == 1234
    assert stage.net.call(GetState, "/one/amcl/get_state").current_state.label


def test_a_real_orazios_frames_rename_the_urdfs_links(stage, tmp_path):
    (tmp_path / "slow.yaml").write_text("pf_localization_driver: {ros__parameters: {max_speed: 0.125}}")
    stage.launch(
        "orazio.launch.py",
        map=MAP,
        base_frame="/base_link",
        laser_frame="laser_frame",
        rviz="true",
        params_file=tmp_path / "slow.yaml",
    )
    robot = ElementTree.fromstring(stage.told("robot_state_publisher")["robot_description"])
    parents = {joint.find("child").get("link"): joint.find("parent").get("link") for joint in robot.findall("joint")}
    assert parents[parents["laser_frame"]] == "base_link" and "base_link" not in parents
    assert {link.get("name") for link in robot.findall("link")} == {*parents, "base_link"}
    assert {joint.get("type") for joint in robot.findall("joint")} == {"fixed"}
    assert os.path.isfile(stage.told("rviz2")["ARGUMENTS"][1])
    request = GetParameters.Request(names=["max_speed"])
    assert (
        stage.net.call(GetParameters, "/pf_localization_driver/get_parameters", request).values[0].double_value == 0.125
    )


def test_gazebo_gets_the_world_the_robot_and_the_bridge(stage):
    launch = stage.launch("gazebo.launch.py")
    spawn = stage.told("ros_gz_sim")["ARGUMENTS"]
    world = shlex.split(stage.net.wait_for(lambda: launch.lines("gz sim -r"))[0])[-1]
    assert ElementTree.parse(world).find("world").get("name") == spawn[spawn.index("-world") + 1]
    assert ElementTree.parse(spawn[spawn.index("-file") + 1]).find("gazebo/plugin") is not None
    assert os.path.isfile(stage.told("ros_gz_bridge")["config_file"])
    assert stage.told("robot_state_publisher")["use_sim_time"] is True


def test_a_bad_parameter_file_ends_the_launch_with_its_cause(stage, tmp_path):
    (tmp_path / "bad.yaml").write_text("amcl: [")
    launch = stage.launch("localization.launch.py", params_file=tmp_path / "bad.yaml")
    assert launch.popen.wait(120) == 1
    assert launch.lines("bad.yaml", "not valid YAML") and "Traceback" not in launch.log
