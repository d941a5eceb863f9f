"""What the launch files share."""

from pf_localization.ros.launching.description import PACKAGE, Launch, describe, shared_file

__all__ = ["PACKAGE", "Launch", "describe", "shared_file"]
