"""Starts Nav2's own launch file, of whichever release is installed, with trees that wait for `tracking`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import yaml
from launch.actions import GroupAction, UnsetLaunchConfiguration
from launch_ros.actions import PushRosNamespace

from pf_localization.formats.source import FileError, as_path
from pf_localization.formats.text import read_text
from pf_localization.ros.launching.description import Launch, declared_arguments, include, read_xml, shared_file
from pf_localization.ros.launching.parameters import temporary_file
from pf_localization.ros.nav2_gate.parameters import PARAMETERS as GATE_PARAMETERS

_STOCK_TREES = {
    "default_nav_to_pose_bt_xml": "navigate_to_pose_w_replanning_and_recovery.xml",
    "default_nav_through_poses_bt_xml": "navigate_through_poses_w_replanning_and_recovery.xml",
}
_CONDITION_PLUGIN = "nav2_is_battery_charging_condition_bt_node"


def nav2(launch: Launch) -> list[Any]:
    """All of Nav2, with our localization in place of its own."""
    launch.fall_back("params_file", shared_file("params", "nav2_params.yaml", package="nav2_bringup"))
    file = _parameter_file(launch)
    localization = include(shared_file("launch", "nav2_localization.launch.py"), params_file=file)
    amcl = launch.parameters("amcl", localizer=True)
    shared = {row.name: amcl[row.name] for row in GATE_PARAMETERS if row.name in amcl}
    gate = [launch.own_node("nav2_gate", **shared)] if launch.flag("wait_for_tracking") else []
    return [_navigation(launch, file), localization, *gate]


def _navigation(launch: Launch, file: str) -> Any:
    bringup = shared_file("launch", "bringup_launch.py", package="nav2_bringup")
    namespace = launch.namespace.lstrip("/")
    arguments = {
        # Nav2 evaluates some of these as Python.
        **{name: str(launch.flag(name)) for name in ("use_sim_time", "autostart", "use_respawn", "use_composition")},
        "namespace": namespace,
        "use_namespace": str(bool(namespace)),
        "params_file": file,
    }
    if "use_localization" in declared_arguments(bringup):
        actions = [include(bringup, **arguments, use_localization="False", slam="False")]
    else:  # Humble's always starts nav2_amcl, and nothing else starts a container
        alone = shared_file("launch", "navigation_launch.py", package="nav2_bringup")
        pushed = [PushRosNamespace(namespace)] if namespace else []
        actions = [*pushed, include(alone, **{**arguments, "use_composition": "False"})]
    return GroupAction([UnsetLaunchConfiguration("ros_namespace"), *actions])


def _parameter_file(launch: Launch) -> str:
    path, own = launch.path("params_file"), launch.parameters("bt_navigator")
    document = yaml.safe_load(read_text(path).replace("<robot_namespace>", launch.namespace))
    if not isinstance(document, dict):
        raise FileError(as_path(path), "not a parameter file: it has no section for any node")
    if launch.namespace:  # Nav2 puts it before each section's name, and ROS refuses `/robot//**`
        document = {re.sub(r"^/(?=\*)", "", str(name)): section for name, section in document.items()}
    if launch.flag("wait_for_tracking"):
        changes: dict[str, Any] = {}
        for name, stock in _STOCK_TREES.items():
            tree = own.get(name) or shared_file("behavior_trees", stock, package="nav2_bt_navigator")
            changes[name] = temporary_file(waiting_tree(tree), ".xml")
        # On Humble this lists the stock plugins too, and an older file may lack the one that we need.
        plugins = own.get("plugin_lib_names", [])
        if "nav2_follow_path_action_bt_node" in plugins and _CONDITION_PLUGIN not in plugins:
            changes["plugin_lib_names"] = [*plugins, _CONDITION_PLUGIN]
        document = {"bt_navigator": {"ros__parameters": {}}, **document}
        _each_navigator(document, "", lambda section: section.update(changes))
    return temporary_file(yaml.safe_dump(document, sort_keys=False), ".yaml")


def _each_navigator(tree: Any, name: str, change: Callable[[dict[str, Any]], None]) -> None:
    """Wildcard sections too: releases of ROS differ in which of two sections wins."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key != "ros__parameters":
            _each_navigator(value, str(key), change)
        elif isinstance(value, dict) and (name.endswith("bt_navigator") or value.keys() & _STOCK_TREES.keys()):
            change(value)


def waiting_tree(path: str) -> str:
    """The text of that behaviour tree's file, with its main tree inside config/wait_for_tracking.xml."""
    root, gate = read_xml(path), read_xml(shared_file("config", "wait_for_tracking.xml"))
    name = root.get("main_tree_to_execute")
    mains = [tree for tree in root.findall("BehaviorTree") if name in (None, tree.get("ID"))]
    if len(mains) != 1 or len(mains[0]) != 1:
        raise FileError(as_path(path), "it has no one main BehaviorTree to hold back; set wait_for_tracking:=false")
    gate[-1], mains[0][0] = mains[0][0], gate
    for included in root.findall("include"):  # the new file lies elsewhere
        if "ros_pkg" not in included.attrib:
            included.set("path", str(as_path(path).absolute().parent / included.get("path", "")))
    return ElementTree.tostring(root, encoding="unicode")
