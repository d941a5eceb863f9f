"""What the launch files share: their arguments, and the nodes that they start."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any
from xml.etree import ElementTree

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from pf_localization.errors import InputError
from pf_localization.formats.source import FileError, as_path
from pf_localization.formats.text import read_text
from pf_localization.parameter import Parameter
from pf_localization.ros.launching.parameters import localizer_parameters, node_parameters, parameter_file

PACKAGE = "pf_localization"
# As in Nav2, a robot in a namespace has its own TF topics.
_OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def shared_file(*parts: str, package: str = PACKAGE) -> str:
    try:
        return os.path.join(get_package_share_directory(package), *parts)
    except PackageNotFoundError:
        hint = "source its workspace" if package == PACKAGE else f"install ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise InputError(f"this launch needs the package {package}: {hint}") from None


_ARGUMENTS = {
    "map": ("", "The map's YAML file; with none, the map comes from the map topic"),
    "landmarks": ("", "A landmark map: CSV, YAML or g2o"),
    "waypoints": ("", "A CSV file of waypoints to drive through; with none, the driver waits for a goal"),
    "params_file": (shared_file("config", "localization.yaml"), "The nodes' parameters; a whole Nav2 file will do"),
    "namespace": ("", "The namespace of every node, and of the TF topics"),
    "use_sim_time": ("false", "Take the time from /clock"),
    "rviz": ("false", "Open RViz"),
}


def describe(start: Callable[[Launch], list[Any]], *names: str, **own: str | tuple[str | None, str]) -> Any:
    """A launch description with those of the common arguments that are named, and with its `own`.

    Each of these is a default (None if it is required) and a description, or just a new default for a common one.
    """
    arguments: dict[str, tuple[str | None, str]] = {name: _ARGUMENTS[name] for name in names}
    for name, given in own.items():
        arguments[name] = (given, _ARGUMENTS[name][1]) if isinstance(given, str) else given
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in arguments.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=lambda context: start(Launch(context, arguments)))])


class Launch:
    """One run of a launch file."""

    def __init__(self, context: LaunchContext, names: Iterable[str]) -> None:
        self._context = context
        self._given = {name: context.launch_configurations[name] for name in names}
        self._namespace = self._resolve_namespace()
        self.use_sim_time = self.flag("use_sim_time")

    def text(self, name: str) -> str:
        return str(self._given.get(name, ""))

    def flag(self, name: str) -> bool:
        text = self.text(name) or "false"
        return text == "1" or (text != "0" and bool(Parameter(name, False, "", "").check(text)))

    def number(self, name: str, low: float, high: float) -> float:
        return float(Parameter(name, 0.0, "", "", low, high).check(self.text(name)))

    def path(self, name: str) -> str:
        """Empty for `none`, since `ros2 launch` takes no empty value."""
        text = self.text(name)
        return "" if text.lower() in ("", "none") else str(as_path(text).absolute())

    def node(self, package: str, executable: str, name: str, values: dict[str, Any], **options: Any) -> Node:
        """A node with its section of params_file, under `values`. An empty value leaves the file's alone."""
        shared_file(package=package)  # a missing package is named before any node has started
        file = self.path("params_file")
        if not file:
            section = {}
        elif executable == f"{PACKAGE}_node":
            section = localizer_parameters(file, self._namespace)
        else:
            section = node_parameters(file, self._namespace, name)
        given = {"use_sim_time": self.use_sim_time, **{key: value for key, value in values.items() if value != ""}}
        return Node(
            package=package,
            executable=executable,
            name=name,
            namespace=self._namespace or None,
            parameters=[parameter_file(self._context, section, given)],
            remappings=_OWN_TF,
            output="screen",
            **options,
        )

    def own_node(self, role: str, **values: Any) -> Node:
        """The localizer (`node`), the `driver` or the `simulator`. The launch ends if one of them does."""
        name = PACKAGE if role == "node" else f"{PACKAGE}_{role}"
        return self.node(PACKAGE, f"{PACKAGE}_{role}", name, values, on_exit=Shutdown(reason=f"{name} ended"))

    def localizer(self, **values: Any) -> Node:
        return self.own_node("node", map_file=self.path("map"), landmark_map_file=self.path("landmarks"), **values)

    def driver(self, **values: Any) -> Node:
        return self.own_node("driver", waypoints_file=self.path("waypoints"), **values)

    def robot_description(self, urdf: str, renamed: dict[str, str] | None = None) -> Node:
        values = {"robot_description": with_fixed_wheels(urdf, renamed or {})}
        return self.node("robot_state_publisher", "robot_state_publisher", "robot_state_publisher", values)

    def rviz(self) -> list[Node]:
        if not self.flag("rviz"):
            return []
        return [self.node("rviz2", "rviz2", "rviz", {}, arguments=["-d", shared_file("config", "localization.rviz")])]

    def _resolve_namespace(self) -> str:
        """Nav2's bringup pushes the namespace and passes it on too, up to Jazzy. It must count only once."""
        pushed = str(self._context.launch_configurations.get("ros_namespace") or "").rstrip("/")
        given = self.text("namespace").rstrip("/")
        if given.startswith("/"):
            return given
        return pushed if not given or pushed.endswith(f"/{given}") else f"{pushed}/{given}"


def with_fixed_wheels(urdf: str, renamed: dict[str, str]) -> str:
    """The URDF's text with links renamed, and with wheels that TF can place though nothing publishes joint_states."""
    try:
        robot = ElementTree.fromstring(read_text(urdf))
    except ElementTree.ParseError as error:
        raise FileError(as_path(urdf), f"not valid XML: {error}") from None
    for element in robot.iter():
        key = {"link": "name", "parent": "link", "child": "link"}.get(element.tag, "")
        if element.get(key) in renamed:
            element.set(key, renamed[element.attrib[key]])
        if element.tag == "joint" and element.get("type") == "continuous":
            element.set("type", "fixed")
    return ElementTree.tostring(robot, encoding="unicode")
