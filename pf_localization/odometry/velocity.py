"""The constant-velocity model, which predicts a step where the wheels cannot."""

from __future__ import annotations

from pf_localization.geometry import IDENTITY, Pose

_SMOOTHING = 0.2  # seconds; two scans of a usual lidar
_LONGEST_COAST = 0.5  # seconds for which a velocity says anything
_ACCELERATION = 1.5  # m/s²; the deviation of an indoor robot's
_ANGULAR_ACCELERATION = 4.0  # rad/s²
_FIRST_SPEED = 2.0  # m/s and rad/s; the deviation of a speed that has not been measured yet


class Velocity:
    def __init__(self) -> None:
        self._velocity: Pose | None = None  # a second, in the base's frame

    def predict(self, seconds: float) -> tuple[Pose, Pose]:
        """The step, and its variances along, across and of the turn."""
        span = min(seconds, _LONGEST_COAST)
        if self._velocity is None:
            unknown = (_FIRST_SPEED * span) ** 2
            return IDENTITY, (unknown, unknown / 4, unknown)
        x, y, turn = self._velocity
        speeding = (_ACCELERATION * span**2) ** 2
        turning = (_ANGULAR_ACCELERATION * span**2) ** 2
        return (x * span, y * span, turn * span), (speeding, speeding / 4, turning)

    def learn(self, step: Pose, seconds: float) -> None:
        if seconds < 1e-3:
            return
        x, y, turn = self._velocity or IDENTITY
        gain = 1 / max(seconds, _SMOOTHING if self._velocity else 0.0)
        kept = 1 - gain * seconds
        self._velocity = (kept * x + gain * step[0], kept * y + gain * step[1], kept * turn + gain * step[2])
