"""Stands in for nav2_bringup's localization_launch.py: map_server, this localizer as `amcl`, and their manager."""

from pf_localization.ros.launching import PACKAGE, Launch, describe

NO_EFFECT = "Accepted for Nav2's sake: a Python node cannot be composed, so each node is a process"


def generate_launch_description():
    return describe(
        start,
        *("namespace", "use_sim_time", "params_file", "autostart", "use_respawn", "log_level"),
        map=("", "The map's YAML file; with none, map_server's yaml_filename in params_file"),
        tf_broadcast_guess=("none", "true publishes map to odom from the best guess, until a pose is given or found"),
        use_composition=("False", NO_EFFECT),
        use_intra_process_comms=("False", NO_EFFECT),
        container_name=("nav2_container", NO_EFFECT),
    )


def start(launch: Launch) -> list:
    logged = {"ros_arguments": ["--log-level", launch.text("log_level")]}
    managed = {"respawn": launch.flag("use_respawn"), "respawn_delay": 2.0, **logged}
    is_given = launch.text("tf_broadcast_guess").lower() != "none"
    guess = {"tf_broadcast_guess": launch.flag("tf_broadcast_guess")} if is_given else {}
    manager = {"autostart": launch.flag("autostart"), "node_names": ["map_server", "amcl"]}
    return [
        launch.node("nav2_map_server", "map_server", "map_server", {"yaml_filename": launch.path("map")}, **managed),
        launch.node(PACKAGE, f"{PACKAGE}_node", "amcl", guess, **managed),
        launch.node("nav2_lifecycle_manager", "lifecycle_manager", "lifecycle_manager_localization", manager, **logged),
    ]
