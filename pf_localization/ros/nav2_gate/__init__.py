"""Tells Nav2's behaviour tree whether it may drive: pf_localization_nav2_gate."""

from pf_localization.ros.nav2_gate.command import main

__all__ = ["main"]
