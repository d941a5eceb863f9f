"""Starts Nav2's own launch file, of whichever release is installed, with our localizer and its gate."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import yaml
from launch.actions import GroupAction, LogInfo, UnsetLaunchConfiguration
from launch_ros.actions import PushRosNamespace

from pf_localization.formats.source import FileError, as_path
from pf_localization.formats.text import read_text
from pf_localization.ros.launching.description import Launch, declared_arguments, include, shared_file
from pf_localization.ros.launching.parameters import temporary_file
from pf_localization.ros.launching.trees import STOCK_TREES, Tree, stock_folder
from pf_localization.ros.nav2_gate.parameters import NAVIGATORS, OF_THE_LOCALIZER

_PLUGINS = ("nav2_is_battery_charging_condition_bt_node", "nav2_spin_action_bt_node")
_GATE_START = 10_000  # milliseconds that a tree waits for the gate's action, as it is loaded
_NAV2_RADIUS = 0.1  # metres; a costmap's default


def nav2(launch: Launch) -> list[Any]:
    """All of Nav2, with our localization in place of its own."""
    launch.fall_back("params_file", shared_file("params", "nav2_params.yaml", package="nav2_bringup"))
    only_stock = launch.text("wait_for_tracking").lower() == "stock"
    if not (only_stock or launch.flag("wait_for_tracking")):
        file = _parameter_file(launch, {})
        return [_navigation(launch, file), _localization(file, guess=False)]

    navigator = launch.parameters("bt_navigator")
    changes = _needs_of_the_piece(navigator)
    notices = []
    for name, stock in STOCK_TREES.items():
        tree = Tree(navigator.get(name) or str(stock_folder() / stock), navigator.get("bt_search_directories", ()))
        if tree.waits:
            continue
        if tree.is_stock or not only_stock:
            changes[name] = temporary_file(tree.wrapped(), ".xml")
        else:
            notices.append(
                f"the tree in {name} is left as it is, so it drives on while the robot is lost: see docs/nav2.md"
            )
    file = _parameter_file(launch, changes)
    localization = _localization(file, guess=not notices)  # a tree that does not wait would drive by the guess
    return [*(LogInfo(msg=line) for line in notices), _navigation(launch, file), localization, _gate(launch)]


def _localization(file: str, guess: bool) -> Any:
    path = shared_file("launch", "nav2_localization.launch.py")
    return include(path, params_file=file, tf_broadcast_guess="true" if guess else "none")


def _gate(launch: Launch) -> Any:
    """It takes the robot's shape, sensors and topics from the other nodes' sections, unless its own has them."""
    amcl = launch.parameters("amcl", localizer=True)
    costmap = launch.parameters("local_costmap/local_costmap")
    values = {row.name: amcl[row.name] for row in OF_THE_LOCALIZER if row.name in amcl}
    values["robot_radius"] = costmap.get("robot_radius", _NAV2_RADIUS)
    values["footprint"] = costmap.get("footprint", "")
    values["navigators"] = ",".join(sorted({*NAVIGATORS, *launch.parameters("bt_navigator").get("navigators", ())}))
    values["speed_limit_topic"] = launch.parameters("controller_server").get("speed_limit_topic", "")
    own = launch.parameters("pf_localization_nav2_gate")
    values = {name: _in_namespace(launch, value) for name, value in values.items() if name not in own}
    if "robot_radius" in own:
        values.pop("footprint", None)
    if not launch.flag("look_around"):
        values["look_around"] = False
    return launch.own_node("nav2_gate", **values)


def _in_namespace(launch: Launch, value: Any) -> Any:
    """Nav2's parameter files may stand for the namespace by a placeholder."""
    return value.replace("<robot_namespace>", launch.namespace) if isinstance(value, str) else value


def _needs_of_the_piece(navigator: dict[str, Any]) -> dict[str, Any]:
    """The changes to bt_navigator's parameters that let it load config/wait_for_tracking.xml."""
    changes: dict[str, Any] = {}
    changes["wait_for_service_timeout"] = max(navigator.get("wait_for_service_timeout", 0), _GATE_START)
    plugins = navigator.get("plugin_lib_names", [])
    if "nav2_follow_path_action_bt_node" in plugins:  # on Humble, this lists the stock plugins too
        changes["plugin_lib_names"] = [*plugins, *(name for name in _PLUGINS if name not in plugins)]
    return changes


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


def _parameter_file(launch: Launch, changes: dict[str, Any]) -> str:
    """The user's, with those changes to bt_navigator's parameters."""
    path = launch.path("params_file")
    document = yaml.safe_load(_in_namespace(launch, read_text(path)))
    if not isinstance(document, dict):
        raise FileError(as_path(path), "not a parameter file: it has no section for any node")
    if launch.namespace:  # Nav2 puts it before each section's name, and ROS refuses `/robot//**`
        document = {re.sub(r"^/(?=\*)", "", str(name)): section for name, section in document.items()}
    if changes:
        document = {"bt_navigator": {"ros__parameters": {}}, **document}
        _each_navigator(document, "", lambda section: section.update(changes))
    return temporary_file(yaml.safe_dump(document, sort_keys=False), ".yaml")


def _each_navigator(tree: Any, name: str, change: Callable[[dict[str, Any]], None]) -> None:
    """Wildcard sections too: releases of ROS differ in which of two sections wins."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key != "ros__parameters":
            _each_navigator(value, str(key), change)
        elif isinstance(value, dict) and (name.endswith("bt_navigator") or value.keys() & STOCK_TREES.keys()):
            change(value)
