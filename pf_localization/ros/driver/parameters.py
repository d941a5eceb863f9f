"""The driver's parameters. Importing this needs no ROS."""

from pf_localization.driving import settings as driving
from pf_localization.driving.settings import STAMPED
from pf_localization.parameter import Parameter
from pf_localization.ros.common.wiring import WIRING

WAYPOINTS = Parameter("waypoints_file", "", "A CSV file of waypoints: x, y and, if wanted, yaw", "Driving")
PARAMETERS = [WAYPOINTS, STAMPED, *driving.PARAMETERS, *WIRING]
