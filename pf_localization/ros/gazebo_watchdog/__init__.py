"""Gives Gazebo's drive a command timeout: pf_localization_gazebo_watchdog."""

from pf_localization.ros.gazebo_watchdog.command import main

__all__ = ["main"]
