"""Orazio in Gazebo Harmonic or Fortress, with the localizer and the waypoint driver."""

from pf_localization.ros.launching import Launch, describe, shared_file
from pf_localization.ros.launching.gazebo import gazebo


def generate_launch_description():
    return describe(
        start,
        *("params_file", "rviz"),
        map=shared_file("description", "office.yaml"),
        waypoints=shared_file("description", "office_route.csv"),
        gui=("true", "Open Gazebo's window"),
        render_engine=("ogre2", "ogre2, or ogre for a virtual machine or an old graphics card"),
    )


def start(launch: Launch) -> list:
    launch.use_sim_time = True
    return [
        *gazebo(launch),
        launch.robot_description(shared_file("description", "orazio.urdf")),
        launch.localizer(save_pose_rate=0.0),
        launch.driver(enable_stamped_cmd_vel=False),  # the bridge takes Twist
        *launch.rviz(),
    ]
