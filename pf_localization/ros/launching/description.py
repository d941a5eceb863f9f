"""What the launch files share: their arguments, and the nodes that they start."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any
from xml.etree import ElementTree

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import TextSubstitution
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from pf_localization.errors import InputError
from pf_localization.formats.presets import preset_or_path
from pf_localization.formats.source import FileError, as_path
from pf_localization.formats.text import read_text
from pf_localization.parameter import Parameter
from pf_localization.ros.launching.parameters import localizer_parameters, node_parameters, parameter_file, substituted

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
    "params_file": (
        shared_file("config", "localization.yaml"),
        "The nodes' parameters; a whole Nav2 file or a preset's name will do",
    ),
    "namespace": ("", "The namespace of every node, and of the TF topics"),
    "use_sim_time": ("false", "Take the time from /clock"),
    "rviz": ("false", "Open RViz"),
    "autostart": ("true", "Have the lifecycle managers configure and activate the nodes"),
    "use_respawn": ("false", "Start a node again if it crashes"),
    "log_level": ("info", "The nodes' log level"),
}


def describe(start: Callable[[Launch], list[Any]], *names: str, **own: str | tuple[str | None, str]) -> Any:
    """A launch description with those of the common arguments that are named, and with its `own`.

    Each of these is a default (None if it is required) and a description, or just a new default for a common one.
    """
    arguments: dict[str, tuple[str | None, str]] = {name: _ARGUMENTS[name] for name in names}
    for name, given in own.items():
        arguments[name] = (given, _ARGUMENTS[name][1]) if isinstance(given, str) else given
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in arguments.items()]
    started = OpaqueFunction(function=lambda context: start(Launch(context, arguments)))
    # Launch arguments are global. Outside a group, our defaults would become those of every file included later.
    return LaunchDescription([GroupAction([*declared, started])])


def end_launch(reason: str) -> Callable[[Any, LaunchContext], list[Any]]:
    """For `on_exit`. A second Shutdown, during Ctrl-C, is an error to a launch that has loaded a component."""
    return lambda _, context: [] if context.is_shutdown else [Shutdown(reason=reason)]


def include(path: str, **arguments: str) -> Any:
    """Another launch file, whose arguments reach no further."""
    source = PythonLaunchDescriptionSource(path)
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))])


def declared_arguments(path: str) -> dict[str, str]:
    """The arguments at the top of another launch file, with their defaults."""
    context = LaunchContext()
    entities = PythonLaunchDescriptionSource(path).get_launch_description(context).entities
    declared = (entity for entity in entities if isinstance(entity, DeclareLaunchArgument))
    return {argument.name: _default(context, argument) for argument in declared}


def _default(context: LaunchContext, argument: Any) -> str:
    texts = [part for part in argument.default_value or () if isinstance(part, TextSubstitution)]
    return str(perform_substitutions(context, texts))


class Launch:
    """One run of a launch file."""

    def __init__(self, context: LaunchContext, names: Iterable[str]) -> None:
        self._context = context
        self._given = {name: context.launch_configurations[name] for name in names}
        self.namespace = self._resolve_namespace()
        self.use_sim_time = self.flag("use_sim_time")

    def text(self, name: str) -> str:
        return str(self._given.get(name, ""))

    def inherited(self, name: str) -> str:
        """An argument that this file does not declare."""
        return str(self._context.launch_configurations.get(name) or "")

    def fall_back(self, name: str, path: str) -> None:
        self._given[name] = self.path(name) or path

    def flag(self, name: str) -> bool:
        text = self.text(name) or "false"
        return text == "1" or (text != "0" and bool(Parameter(name, False, "", "").check(text)))

    def number(self, name: str, low: float, high: float) -> float:
        return float(Parameter(name, 0.0, "", "", low, high).check(self.text(name)))

    def path(self, name: str) -> str:
        """Empty for `none`, since `ros2 launch` takes no empty value."""
        text = self.text(name)
        if text.lower() in ("", "none"):
            return ""
        return str((preset_or_path if name == "params_file" else as_path)(text).absolute())

    def parameters(self, node: str, localizer: bool = False) -> dict[str, Any]:
        """The node's section of params_file."""
        file = self.path("params_file")
        if not file:
            return {}
        found = localizer_parameters(file, self.namespace) if localizer else node_parameters(file, self.namespace, node)
        return dict(substituted(self._context, found))

    def node(self, package: str, executable: str, name: str, values: dict[str, Any], **options: Any) -> Node:
        """A node with its section of params_file, under `values`. An empty value leaves the file's alone."""
        shared_file(package=package)  # a missing package is named before any node has started
        section = self.parameters(name, localizer=executable == f"{PACKAGE}_node")
        given = {"use_sim_time": self.use_sim_time, **{key: value for key, value in values.items() if value != ""}}
        return Node(
            package=package,
            executable=executable,
            name=name,
            namespace=self.namespace or None,
            parameters=[parameter_file({**section, **given})],
            remappings=_OWN_TF,
            output="screen",
            **options,
        )

    def own_node(self, role: str, **values: Any) -> Node:
        """The localizer (`node`) or another of our executables, such as `driver`. The launch ends if it does."""
        name = PACKAGE if role == "node" else f"{PACKAGE}_{role}"
        return self.node(PACKAGE, f"{PACKAGE}_{role}", name, values, on_exit=end_launch(f"{name} ended"))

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
        view = self.node("rviz2", "rviz2", "rviz", {}, arguments=["-d", shared_file("config", "localization.rviz")])
        return [view, self.own_node("status_marker", use_sim_time=False)]

    def _resolve_namespace(self) -> str:
        """Nav2's bringup pushes the namespace and passes it on too, up to Jazzy. It must count only once."""
        pushed = self.inherited("ros_namespace").rstrip("/")
        given = self.text("namespace").rstrip("/")
        if given.startswith("/"):
            return given
        return pushed if not given or pushed.endswith(f"/{given}") else f"{pushed}/{given}"


def read_xml(path: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(read_text(path))
    except ElementTree.ParseError as error:
        raise FileError(as_path(path), f"not valid XML: {error}") from None


def with_fixed_wheels(urdf: str, renamed: dict[str, str]) -> str:
    """The URDF's text with links renamed, and with wheels that TF can place though nothing publishes joint_states."""
    robot = read_xml(urdf)
    for element in robot.iter():
        key = {"link": "name", "parent": "link", "child": "link"}.get(element.tag, "")
        if element.get(key) in renamed:
            element.set(key, renamed[element.attrib[key]])
        if element.tag == "joint" and element.get("type") == "continuous":
            element.set("type", "fixed")
    return ElementTree.tostring(robot, encoding="unicode")
