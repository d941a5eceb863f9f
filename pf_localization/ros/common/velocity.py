"""cmd_vel, which is a Twist on some robots and a TwistStamped on others."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from pf_localization.inputs.messages import Message


def message_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def twist_in(message: Message) -> Message:
    return getattr(message, "twist", message)
