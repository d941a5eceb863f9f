"""Starts Gazebo and its bridge, in the dialect of the release that ros_gz was built for."""

from __future__ import annotations

import shlex
from typing import Any
from xml.sax.saxutils import escape

from pf_localization.formats.text import read_text
from pf_localization.parameter import Parameter
from pf_localization.ros.launching.description import Launch, declared_arguments, include, shared_file
from pf_localization.ros.launching.parameters import temporary_file
from pf_localization.sim.office import START

_FORTRESS = 6  # the last release with these names
_OLD_NAMES = {
    "gz-sim-": "ignition-gazebo-",
    "gz::sim::": "ignition::gazebo::",
    "gz_frame_id": "ignition_frame_id",
    "gz.msgs.": "ignition.msgs.",
}
# Gazebo's Reset removes a robot that was spawned, and keeps one that the world includes.
_ROBOT = "<include><uri>{}</uri><name>orazio</name><pose>{} {} 0.002 0 0 {}</pose></include>"
# ros_gz starts Gazebo through a shell. Unless that gives way, it takes the launch's signals, and Gazebo lives on.
_NO_SHELL = {"launch-prefix": "exec"}
_ENGINE = Parameter("render_engine", "ogre2", "", "", choices=("ogre2", "ogre"))


def gazebo(launch: Launch) -> list[Any]:
    gz_sim = shared_file("launch", "gz_sim.launch.py", package="ros_gz_sim")
    version = launch.inherited("gz_version") or declared_arguments(gz_sim).get("gz_version", "")
    names = _OLD_NAMES if version.isdigit() and int(version) <= _FORTRESS else {}
    engine = str(_ENGINE.check(launch.text("render_engine")))

    robot = _ROBOT.format(escape(_copy("description", "orazio.urdf", names)), *START)
    changes = {"</world>": f"{robot}</world>", "<render_engine>ogre2<": f"<render_engine>{engine}<"}
    world = _copy("description", "office.sdf", {**names, **changes})
    if launch.flag("gui"):
        options = ["--render-engine", engine]
    else:  # only ogre2 can render with no display
        options = ["-s", *(["--headless-rendering"] if engine == "ogre2" else [])]
    bridge = {"config_file": _copy("config", "gazebo_bridge.yaml", names)}
    return [
        include(gz_sim, gz_args=shlex.join(["-r", *options, world]), on_exit_shutdown="true", **_NO_SHELL),
        launch.node("ros_gz_bridge", "parameter_bridge", "gazebo_bridge", bridge),
        launch.own_node("gazebo_watchdog", use_sim_time=False),
    ]


def _copy(folder: str, name: str, changes: dict[str, str]) -> str:
    text = read_text(shared_file(folder, name))
    for old, new in changes.items():
        text = text.replace(old, new)
    return temporary_file(text, f"_{name}")
