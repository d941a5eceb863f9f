"""The parameters of the waypoint driver. The gate for Nav2 shares some of them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from pf_localization.parameter import Parameter, Value
from pf_localization.sim import dimensions


def _row(default: Value, description: str, low: float = 0.0, high: float = 100.0) -> Any:
    return field(default=default, metadata={"description": description, "low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class DrivingSettings:
    max_speed: float = _row(0.3, "The top speed, in m/s", 0.01)
    max_turn_rate: float = _row(1.0, "The top turn rate, in rad/s", 0.01)
    max_acceleration: float = _row(0.5, "The limit on speeding up and slowing down, in m/s²", 0.01)
    max_turn_acceleration: float = _row(2.0, "The same for turning, in rad/s²", 0.01)
    goal_tolerance: float = _row(0.03, "How near the estimate must come to a waypoint, in metres", 0.005)
    yaw_tolerance: float = _row(0.05, "How near it must come to a waypoint's heading, in radians", 0.005)
    robot_radius: float = _row(dimensions.RADIUS, "Of a circle around the base frame that holds the robot", 0.01)
    stop_distance: float = _row(0.15, "The gap that the robot keeps to whatever is ahead, in metres")
    input_timeout: float = _row(0.5, "The robot stops when an input is older than this, in seconds", 0.01)
    settle_search: bool = _row(False, "Look around while the status is searching, even with no waypoint")
    look_around: bool = _row(True, "A robot that has a goal and is not found drives about to be found")
    look_speed: float = _row(0.2, "The top speed of that drive, in m/s", 0.01)
    look_distance: float = _row(30.0, "Its greatest length for one goal, in metres", 0.0, 1e4)
    max_wait: float = _row(240.0, "A goal fails after this many seconds of waiting and looking; 0 is never", 0.0, 1e6)

    def __post_init__(self) -> None:
        for parameter in PARAMETERS:
            object.__setattr__(self, parameter.name, parameter.check(getattr(self, parameter.name)))


PARAMETERS = [
    Parameter(**{"name": row.name, "default": row.default, "group": "Driving", "live": False, **row.metadata})
    for row in fields(DrivingSettings)
]
STAMPED = Parameter("enable_stamped_cmd_vel", False, "cmd_vel is a TwistStamped, not a Twist", "Topics")
