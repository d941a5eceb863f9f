"""The bag player that launch/bag.launch.py runs."""

from pf_localization.ros.bag_player.command import main

__all__ = ["main"]
