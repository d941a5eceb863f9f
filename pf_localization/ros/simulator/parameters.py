"""The simulator's parameters. Importing this needs no ROS."""

from pf_localization.driving.settings import STAMPED
from pf_localization.parameter import Parameter
from pf_localization.sim.office import START

PARAMETERS = [
    Parameter("random_seed", 0, "Seeds the noise", "Simulator", -(2**53), 2**53),
    Parameter("odometry", "both", "Where odometry is published", "Simulator", choices=("both", "topic", "tf", "none")),
    Parameter("clock_rate", 0.0, "Above 0, publish /clock at this multiple of real time", "Simulator", 0, 100),
    Parameter("start.x", START[0], "Where the robot starts in the map", "Simulator", -100, 100),
    Parameter("start.y", START[1], "Where the robot starts in the map", "Simulator", -100, 100),
    Parameter("start.yaw", START[2], "Its heading at the start", "Simulator", -7, 7),
    Parameter(
        "reflectors", False, "The landmarks are reflectors: scans have 250 as their intensity, else 40", "Simulator"
    ),
    Parameter(
        "fixes",
        "none",
        "Publish absolute fixes of the position, or with a heading too",
        "Simulator",
        choices=("none", "position", "pose"),
    ),
    STAMPED,
]
