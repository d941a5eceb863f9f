"""The localizer's parameters that the gate must share. Importing this needs no ROS."""

from pf_localization import settings

PARAMETERS = [settings.PARAMETERS[name] for name in ("transform_tolerance", "update_min_d")]
