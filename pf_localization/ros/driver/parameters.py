"""The driver's parameters. Importing this needs no ROS."""

from pf_localization.driving import settings as driving
from pf_localization.driving.settings import STAMPED
from pf_localization.parameter import Parameter
from pf_localization.settings import PARAMETERS as LOCALIZER_PARAMETERS

# The driver finds its inputs as the localizer does.
WIRING = [
    LOCALIZER_PARAMETERS[name]
    for name in (
        *("global_frame_id", "odom_frame_id", "base_frame_id", "scan_topic", "extra_scan_topics", "odom_topic"),
        *("odom_source", "cloud_topics", "cloud_min_height", "cloud_max_height", "scan_delay"),
        *(name for name in LOCALIZER_PARAMETERS if name.startswith("sensor_mount.")),
    )
]
WAYPOINTS = Parameter("waypoints_file", "", "A CSV file of waypoints: x, y and, if wanted, yaw", "Driving")
PARAMETERS = [WAYPOINTS, STAMPED, *driving.PARAMETERS, *WIRING]
