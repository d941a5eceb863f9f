"""cmd_vel, which is a Twist on some robots and a TwistStamped on others."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from pf_localization.inputs.messages import Message


def message_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def filled(kind: Any, header: Message, speed: float, turn_rate: float) -> Message:
    message = kind(header=header) if kind is TwistStamped else kind()
    twist = twist_in(message)
    twist.linear.x = float(speed)
    twist.angular.z = float(turn_rate)
    return message


def twist_in(message: Message) -> Message:
    return getattr(message, "twist", message)
