"""The demo that `make demo` runs."""

from pf_localization.ros.demo.command import main

__all__ = ["main"]
