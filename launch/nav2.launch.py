"""All of Nav2 with this localizer in place of nav2_amcl. A robot that is lost stops, and looks around."""

from pf_localization.ros.launching import Launch, describe
from pf_localization.ros.launching.nav2 import nav2


def generate_launch_description():
    return describe(
        start,
        *("namespace", "use_sim_time", "rviz", "autostart", "use_respawn", "log_level"),
        map=("", "The map's YAML file; with none, map_server's yaml_filename in params_file"),
        params_file=("", "Nav2's parameter file; with none, that of nav2_bringup"),
        use_composition=("True", "Run Nav2's servers in one process, from Jazzy on"),
        wait_for_tracking=("stock", "Which trees wait for a pose: stock for Nav2's own, true for yours too, or false"),
        look_around=("true", "A robot that has a goal and is not found drives about slowly to be found"),
    )


def start(launch: Launch) -> list:
    return [*nav2(launch), *launch.rviz()]
