"""Writes the status into RViz's view: pf_localization_status_marker."""

from pf_localization.ros.status_marker.command import main

__all__ = ["main"]
