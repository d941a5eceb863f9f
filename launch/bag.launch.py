"""Plays a bag into the localizer, on the bag's clock. Without RViz, the launch ends when the bag does."""

import sys
from functools import partial

from launch.actions import ExecuteProcess, Shutdown

from pf_localization.ros.launching import Launch, describe, shared_file


def generate_launch_description():
    return describe(
        start,
        *("map", "landmarks", "params_file", "namespace", "rviz"),
        bag=(None, "A ROS 2 bag's folder or file, or a ROS 1 bag"),
        rate=("1.0", "The bag's seconds in one real second"),
    )


def start(launch: Launch) -> list:
    launch.use_sim_time = True
    rate = str(launch.number("rate", 0.01, 100))
    play = [sys.executable, "-m", "pf_localization.ros.bag_player", launch.path("bag"), rate]
    ending = None if launch.flag("rviz") else Shutdown(reason="the player ended")
    # Run from a checkout, `python -m` would take that copy of the package, and warm the wrong cache.
    process = partial(ExecuteProcess, cwd=shared_file(), output="screen")
    nodes = [
        launch.localizer(save_pose_rate=0.0),
        process(cmd=play, name="player", on_exit=ending),
        *launch.rviz(),
    ]
    # A bag does not wait for the filter to be compiled, so that comes first.
    warm = [sys.executable, "-m", "pf_localization", "warm"]
    return [process(cmd=warm, name="warm", on_exit=lambda _, run: [] if run.is_shutdown else nodes)]
