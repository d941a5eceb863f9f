"""A real Orazio, whose base and lidar drivers are running: its description, the localizer and the waypoint driver."""

from pf_localization.ros.launching import Launch, describe, shared_file


def generate_launch_description():
    return describe(
        start,
        *("map", "landmarks", "waypoints", "params_file", "namespace", "use_sim_time", "rviz"),
        urdf=(
            shared_file("description", "orazio.urdf"),
            "The robot's URDF; none if TF has the sensors' mounts already",
        ),
        base_frame=("base_footprint", "The frame that the odometry moves; the URDF's base_footprint takes this name"),
        laser_frame=("laser", "The frame of the scans; the URDF's laser takes this name"),
    )


def start(launch: Launch) -> list:
    nodes = [launch.localizer(), launch.driver(), *launch.rviz()]
    if urdf := launch.path("urdf"):
        renamed = {
            "base_footprint": launch.text("base_frame").lstrip("/"),
            "laser": launch.text("laser_frame").lstrip("/"),
        }
        if renamed["base_footprint"] == "base_link":
            renamed["base_link"] = "chassis"
        nodes.append(launch.robot_description(urdf, renamed))
    return nodes
