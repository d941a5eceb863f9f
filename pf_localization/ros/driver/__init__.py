"""The waypoint driver: pf_localization_driver."""

from pf_localization.ros.driver.command import main

__all__ = ["main"]
