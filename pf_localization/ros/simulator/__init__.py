"""The built-in simulator: pf_localization_simulator."""

from pf_localization.ros.simulator.command import main

__all__ = ["main"]
