"""What the launch files tell the nodes of Nav2, ros_gz, RViz and robot_state_publisher.

Each of those is replaced by a node that writes down its arguments and parameters, so none of them is run here.
The test_real_* files run them, where they are installed.
"""

import json
import os
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from launch_support import MAP, ROOT, Network, require, ros2_launch

# isort: split
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters

EXECUTABLES = {
    "nav2_map_server": "map_server",
    "nav2_lifecycle_manager": "lifecycle_manager",
    "robot_state_publisher": "robot_state_publisher",
    "rviz2": "rviz2",
    "ros_gz_bridge": "parameter_bridge",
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
    said = actions.LogInfo(msg=["gz sim ", substitutions.LaunchConfiguration("gz_args")])
    return LaunchDescription([actions.DeclareLaunchArgument("gz_version", default_value="%s"), said])
"""
# Declares these defaults, and writes down every argument that it then sees.
NEIGHBOUR = """
import json, os
from launch import LaunchDescription, actions
def write(context):
    with open(__file__ + ".part", "w") as file:
        json.dump(context.launch_configurations, file, default=str)
    os.rename(file.name, __file__ + ".json")
def generate_launch_description():
    declared = [actions.DeclareLaunchArgument(name, default_value=value) for name, value in %r.items()]
    return LaunchDescription([*declared, actions.OpaqueFunction(function=write)])
"""
TREE = """<root main_tree_to_execute="Main">
  <include path="parts.xml"/>
  <BehaviorTree ID="Other"><Spin/></BehaviorTree>
  <BehaviorTree ID="Main"><%s/></BehaviorTree>
</root>"""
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

    def share(self, package, name, text):
        self._write(f"share/ament_index/resource_index/packages/{package}", "")
        return self._write(f"share/{package}/{name}", text)

    def seen_by(self, neighbour):
        path = neighbour.with_name(f"{neighbour.name}.json")
        self.net.wait_for(path.exists, neighbour.name)
        return json.loads(path.read_text())

    def _write(self, name, text):
        (self._prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (self._prefix / name).write_text(text)
        return self._prefix / name

    def launch(self, file, **arguments):
        path = f"{self._prefix}{os.pathsep}{os.environ['AMENT_PREFIX_PATH']}"
        return ros2_launch(self.net, file, {"AMENT_PREFIX_PATH": path}, **arguments)

    def told(self, package):
        path = self._prefix / "lib" / package / f"{EXECUTABLES[package]}.json"
        self.net.wait_for(path.exists, package)
        return json.loads(path.read_text())


@pytest.fixture
def stage(tmp_path):
    require()
    with Network(tmp_path) as net:
        yield Stage(net)
        for launch in net.processes:  # `ros2 launch` does not pass SIGINT to a process that it has yet to start
            net.wait_for(
                lambda launch=launch: launch.lines("[pf_localization_node-", "] [INFO]") or launch.popen.poll()
            )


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


@pytest.mark.parametrize(
    ("version", "engine", "system", "message"),
    [(8, "ogre2", "gz::sim::", "gz.msgs."), (6, "ogre", "ignition::gazebo::", "ignition.msgs.")],
)
def test_gazebo_gets_the_world_the_robot_and_the_bridge_in_its_dialect(stage, version, engine, system, message):
    stage.share("ros_gz_sim", "launch/gz_sim.launch.py", GZ_SIM % version)
    launch = stage.launch("gazebo.launch.py", render_engine=engine)
    world = ElementTree.parse(shlex.split(stage.net.wait_for(lambda: launch.lines("gz sim -r"))[0])[-1])
    robot = ElementTree.parse(world.findtext("world/include/uri"))
    plugins = [plugin.get("name") for file in (world, robot) for plugin in file.iter("plugin")]
    assert f"{system}systems::DiffDrive" in plugins and all(name.startswith(system) for name in plugins)
    assert world.findtext(".//render_engine") == engine
    bridge = yaml.safe_load(Path(stage.told("ros_gz_bridge")["config_file"]).read_text())
    assert all(entry["gz_type_name"].startswith(message) for entry in bridge)
    assert stage.told("robot_state_publisher")["use_sim_time"] is True


@pytest.mark.parametrize("name", ["localization", "nav2_localization", "simulator", "gazebo", "nav2"])
def test_no_argument_of_ours_reaches_a_file_included_later(stage, tmp_path, name):
    stage.share("ros_gz_sim", "launch/gz_sim.launch.py", GZ_SIM % 8)
    install_nav2(stage, {"use_localization": "True"})
    own = {"params_file": "theirs.yaml", "use_composition": "False", "map": "theirs", "use_sim_time": "True"}
    neighbour = stage.share("neighbour", "neighbour.launch.py", NEIGHBOUR % own)
    includes = "".join(f'<include file="{file}"/>' for file in (ROOT / f"launch/{name}.launch.py", neighbour))
    (tmp_path / "both.launch.xml").write_text(f"<launch>{includes}</launch>")
    stage.launch(tmp_path / "both.launch.xml")
    assert stage.seen_by(neighbour) == own


def install_nav2(stage, bringup_arguments):
    stage.share("nav2_bringup", "params/nav2_params.yaml", NAV2_FILE)
    for name in ("to_pose", "through_poses"):
        stage.share("nav2_bt_navigator", f"behavior_trees/navigate_{name}_w_replanning_and_recovery.xml", TREE % name)
    bringup = stage.share("nav2_bringup", "launch/bringup_launch.py", NEIGHBOUR % bringup_arguments)
    return bringup, stage.share("nav2_bringup", "launch/navigation_launch.py", NEIGHBOUR % {})


def test_all_of_nav2_is_its_bringup_without_localization_where_that_exists(stage):
    bringup, _ = install_nav2(stage, {"use_localization": "True"})
    stage.launch("nav2.launch.py", map=MAP, namespace="one", use_composition="false", keepout_mask="mask.yaml")
    seen = stage.seen_by(bringup)
    expected = {"use_localization": "False", "use_composition": "False", "namespace": "one", "use_namespace": "True"}
    assert seen.items() >= {**expected, "keepout_mask": "mask.yaml"}.items() and "ros_namespace" not in seen
    navigator = yaml.safe_load(Path(seen["params_file"]).read_text())["bt_navigator"]["ros__parameters"]
    for name in ("to_pose", "through_poses"):
        gate = ElementTree.parse(navigator[f"default_nav_{name}_bt_xml"]).find("BehaviorTree[@ID='Main']/*")
        assert (gate.tag, gate[-1][-1].tag) == ("ReactiveSequence", name)
    (topic,) = {condition.get("battery_topic") for condition in gate.iter("IsBatteryCharging")}
    stage.net.wait_for(lambda: stage.net.node.count_publishers(f"/one/{topic}"), "the gate")
    request = GetParameters.Request(names=["max_particles"])
    assert stage.net.call(GetParameters, "/one/amcl/get_parameters", request).values[0].integer_value == 1234


def navigator_given(stage, neighbour):
    return yaml.safe_load(Path(stage.seen_by(neighbour)["params_file"]).read_text())["bt_navigator"]["ros__parameters"]


def test_on_humble_it_is_the_navigation_launch_and_a_users_own_tree_waits_if_asked(stage, tmp_path):
    _, navigation = install_nav2(stage, {"use_namespace": "false"})
    (tmp_path / "mine.xml").write_text(TREE % "Mine")
    own = {
        "default_nav_to_pose_bt_xml": str(tmp_path / "mine.xml"),
        "plugin_lib_names": ["nav2_follow_path_action_bt_node"],
    }
    file = {
        "amcl": {"ros__parameters": {"scan_topic": "<robot_namespace>/scan"}},
        "bt_navigator": {"ros__parameters": own},
    }
    (tmp_path / "nav2.yaml").write_text(yaml.safe_dump(file))
    stage.launch("nav2.launch.py", map=MAP, namespace="one", params_file=tmp_path / "nav2.yaml", wait_for_tracking=True)
    seen = stage.seen_by(navigation)
    assert (seen["ros_namespace"], seen["namespace"], seen["use_composition"]) == ("/one", "one", "False")
    navigator = navigator_given(stage, navigation)
    assert "nav2_is_battery_charging_condition_bt_node" in navigator["plugin_lib_names"]
    tree = ElementTree.parse(navigator["default_nav_to_pose_bt_xml"])
    assert [each.tag for each in tree.find("BehaviorTree[@ID='Main']/ReactiveSequence/Sequence")] == ["Mine"]
    assert "error_code_id" not in tree.find(".//Spin[@name='FindRobot']").attrib
    assert tree.find("BehaviorTree[@ID='Other']/Spin") is not None
    assert tree.find("include").get("path") == str(tmp_path / "parts.xml")
    stage.net.wait_for(lambda: stage.net.node.count_subscribers("/one/scan"), "the localizer, in the namespace")


def test_a_users_own_tree_is_left_alone_and_gets_no_guess_to_drive_by(stage, tmp_path):
    bringup, _ = install_nav2(stage, {"use_localization": "True"})
    (tmp_path / "mine.xml").write_text(TREE % 'Mine/><!-- <A battery_topic="localization_gate"/> --><Mine')
    footprint = "[[0.3, 0.2], [0.3, -0.2], [-0.3, 0]]"
    file = {
        "amcl": {"ros__parameters": {"scan_topic": "<robot_namespace>/front"}},
        "bt_navigator": {"ros__parameters": {"default_nav_to_pose_bt_xml": str(tmp_path / "mine.xml")}},
        "local_costmap": {"local_costmap": {"ros__parameters": {"footprint": footprint}}},
    }
    (tmp_path / "nav2.yaml").write_text(yaml.safe_dump(file))
    stage.launch("nav2.launch.py", map=MAP, params_file=tmp_path / "nav2.yaml", look_around=False)
    assert navigator_given(stage, bringup)["default_nav_to_pose_bt_xml"] == str(tmp_path / "mine.xml")
    request = GetParameters.Request(names=["tf_broadcast_guess"])
    assert not stage.net.call(GetParameters, "/amcl/get_parameters", request).values[0].bool_value
    request = GetParameters.Request(names=["footprint", "scan_topic", "look_around"])
    shape, topic, look = stage.net.call(GetParameters, "/pf_localization_nav2_gate/get_parameters", request).values
    assert (shape.string_value, topic.string_value, look.bool_value) == (footprint, "/front", False)


def test_on_lyrical_a_stock_tree_may_be_named_by_its_id_and_plans_anew(stage, tmp_path):
    bringup, _ = install_nav2(stage, {"use_localization": "True"})
    top = 'Control ID="PipelineSequence" error_code_id="{code}" error_msg="{message}"'
    text = (TREE % top).replace("Main", "ToPose").replace("<root", '<root BTCPP_format="4"')
    stage.share("nav2_bt_navigator", "behavior_trees/navigate_to_pose_w_replanning_and_recovery.xml", text)
    (tmp_path / "nav2.yaml").write_text(
        NAV2_FILE + "bt_navigator: {ros__parameters: {default_nav_to_pose_bt_xml: ToPose}}"
    )
    stage.launch("nav2.launch.py", map=MAP, params_file=tmp_path / "nav2.yaml")
    tree = ElementTree.parse(navigator_given(stage, bringup)["default_nav_to_pose_bt_xml"])
    inner = tree.find("BehaviorTree[@ID='ToPose']/ReactiveSequence/Sequence")
    assert [each.tag for each in inner] == ["UnsetBlackboard", "Control"]
    assert tree.find(".//Spin[@name='FindRobot']").get("error_msg") == "{follow_path_error_msg}"


def test_a_preset_is_found_by_its_name(stage):
    stage.launch("localization.launch.py", params_file="beam_roulette")
    request = GetParameters.Request(names=["laser_model_type"])
    assert stage.net.call(GetParameters, "/pf_localization/get_parameters", request).values[0].string_value == "beam"


def test_a_bad_parameter_file_ends_the_launch_with_its_cause(stage, tmp_path):
    (tmp_path / "bad.yaml").write_text("amcl: [")
    launch = stage.launch("localization.launch.py", params_file=tmp_path / "bad.yaml")
    assert launch.popen.wait(120) == 1
    assert launch.lines("bad.yaml", "not valid YAML") and "Traceback" not in launch.log
