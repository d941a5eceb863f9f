"""The built-in simulator, the localizer and the waypoint driver. Orazio finds itself and drives round the office."""

from pf_localization.ros.launching import Launch, describe, shared_file


def generate_launch_description():
    return describe(
        start,
        *("params_file", "namespace", "use_sim_time", "rviz"),
        map=shared_file("description", "office.yaml"),
        landmarks=shared_file("description", "office_landmarks.csv"),
        waypoints=shared_file("description", "office_route.csv"),
        rate=("1.0", "With use_sim_time, the simulated seconds in one real second"),
    )


def start(launch: Launch) -> list:
    clock = {"use_sim_time": False, "clock_rate": launch.number("rate", 0.01, 100) if launch.use_sim_time else 0.0}
    nodes = [
        launch.own_node("simulator", **clock),
        launch.localizer(save_pose_rate=0.0),
        launch.driver(),
        *launch.rviz(),
    ]
    if launch.flag("rviz"):  # only to draw the robot: the simulator publishes the sensors' mounts itself
        nodes.append(launch.robot_description(shared_file("description", "orazio.urdf")))
    return nodes
