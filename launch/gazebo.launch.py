"""Orazio in Gazebo Harmonic, with the localizer and the waypoint driver. This file has not been run with Gazebo."""

import shlex

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from pf_localization.ros.launching import Launch, describe, shared_file
from pf_localization.sim.office import START


def generate_launch_description():
    return describe(
        start,
        *("params_file", "rviz"),
        map=shared_file("description", "office.yaml"),
        waypoints=shared_file("description", "office_route.csv"),
        gui=("true", "Open Gazebo's window"),
    )


def start(launch: Launch) -> list:
    launch.use_sim_time = True
    urdf, world = shared_file("description", "orazio.urdf"), shared_file("description", "office.sdf")
    gz_sim = shared_file("launch", "gz_sim.launch.py", package="ros_gz_sim")
    gz_args = shlex.join(["-r", *([] if launch.flag("gui") else ["-s", "--headless-rendering"]), world])
    spawn = ["-world", "office", "-name", "orazio", "-file", urdf, "-z", "0.01"]
    spawn += [word for flag, value in zip(("-x", "-y", "-Y"), START, strict=True) for word in (flag, str(value))]
    bridge = {"config_file": shared_file("config", "gazebo_bridge.yaml")}
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(gz_sim), launch_arguments=[("gz_args", gz_args), ("on_exit_shutdown", "true")]
        ),
        launch.node("ros_gz_sim", "create", "spawn_orazio", {}, arguments=spawn),
        launch.node("ros_gz_bridge", "parameter_bridge", "gazebo_bridge", bridge),
        launch.robot_description(urdf),
        launch.localizer(save_pose_rate=0.0),
        launch.driver(enable_stamped_cmd_vel=False),  # the bridge takes Twist
        *launch.rviz(),
    ]
