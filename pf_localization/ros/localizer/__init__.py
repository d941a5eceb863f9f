"""The localizer: pf_localization_node."""

from pf_localization.ros.localizer.command import main

__all__ = ["main"]
