"""The robot's velocity by the lidar, and whether its wheels agree."""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose

_SMOOTHING = 0.2  # seconds
_LONGEST_COAST = 0.5  # seconds for which a velocity says anything
_ACCELERATION = (1.5, 4.0)  # m/s² and rad/s²; the deviation of a robot's
SLIP, _SLIP_SHARE, _SLIP_TIME = 0.1, 0.25, 1.0  # wheels slip that miss these metres, and this share, in these seconds


class Speed:
    def __init__(self) -> None:
        self.slipping = False
        self._velocity = IDENTITY  # a second, in the base's frame
        self._missed, self._travel = (0.0, 0.0), 0.0  # lately: by the wheels, and by the robot

    def coasting(self, seconds: float) -> tuple[Pose, Pose]:
        """The step at this velocity, and its variances along, across and of the turn."""
        span, (x, y, turn) = min(seconds, _LONGEST_COAST), self._velocity
        speeding, turning = (_ACCELERATION[0] * span**2) ** 2, (_ACCELERATION[1] * span**2) ** 2
        return (x * span, y * span, turn * span), (speeding, speeding / 4, turning)

    def note(self, step: Pose, wheels: Pose | None, seconds: float, firm: bool) -> None:
        """`firm` says that the lidar was sure of the way ahead."""
        if seconds > 0:
            gain, (x, y, turn) = 1 / max(seconds, _SMOOTHING), self._velocity
            keep = 1 - gain * seconds
            self._velocity = keep * x + gain * step[0], keep * y + gain * step[1], keep * turn + gain * step[2]
        if wheels is None:
            return
        keep, (x, y) = math.exp(-seconds / _SLIP_TIME), self._missed
        shown = firm or (self.slipping and wheels == IDENTITY)  # else wheels that turn are the better guess
        self._missed = keep * x + shown * (step[0] - wheels[0]), keep * y + shown * (step[1] - wheels[1])
        travel = max(math.hypot(step[0], step[1]), math.hypot(wheels[0], wheels[1])) + abs(step[2]) / 2
        self._travel = keep * self._travel + travel
        self.slipping = math.hypot(*self._missed) > SLIP + _SLIP_SHARE * self._travel
