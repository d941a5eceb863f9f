"""The localizer alone, on any robot."""

from pf_localization.ros.launching import Launch, describe


def generate_launch_description():
    return describe(start, "map", "landmarks", "params_file", "namespace", "use_sim_time", "rviz")


def start(launch: Launch) -> list:
    return [launch.localizer(), *launch.rviz()]
