"""The gate's parameters. Importing this needs no ROS."""

from pf_localization import settings
from pf_localization.driving import settings as driving
from pf_localization.parameter import Parameter
from pf_localization.ros.common.wiring import WIRING

_OF_THE_LOOK = (
    "look_around",
    "look_speed",
    "look_distance",
    "max_wait",
    "robot_radius",
    "stop_distance",
    "input_timeout",
)

NAVIGATORS = ("navigate_to_pose", "navigate_through_poses")
DRIVING = [row for row in driving.PARAMETERS if row.name in _OF_THE_LOOK]
OF_THE_LOCALIZER = [settings.PARAMETERS["transform_tolerance"], settings.PARAMETERS["update_min_d"], *WIRING]
PARAMETERS = [
    *DRIVING,
    Parameter("footprint", "", "The robot's corners as [[x, y], ...], in place of robot_radius", "Gate"),
    Parameter("navigators", ",".join(NAVIGATORS), "The actions that give the robot goals", "Gate"),
    Parameter("speed_limit_topic", "speed_limit", "Where Nav2's controller takes its speed limit", "Gate"),
    *OF_THE_LOCALIZER,
]
