"""What was measured of one lidar and the wheels, beside what the localizer assumes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pf_localization.doctor.calibration import Calibration
from pf_localization.geometry import Array, Pose, wrap

MOUNT = ("mount_x", "mount_y", "mount_yaw")

# Sound robots are off by less, and the filter does not notice it.
TOLERANCES = {
    "distance_scale": 0.05,
    "turn_scale": 0.05,
    "veer": 0.06,  # radians a metre
    "scan_delay": 0.05,  # seconds
    "mount_x": 0.05,  # metres
    "mount_y": 0.05,  # metres
    "mount_yaw": 0.03,  # radians
}
_DISTINCT = 2.0  # deviations from what is assumed, for a value to be taken over
_SIGNIFICANT = 4.0  # deviations from what is assumed, for a fault
_LIKELY = 1.0  # deviations beyond the tolerance
_SURE = 3.0  # deviations beyond the tolerance


@dataclass(frozen=True, eq=False)
class Robot:
    calibration: Calibration
    mirrored: bool
    mount: Array  # base_from_sensor as the localizer was given it
    delay: float  # the scan_delay that the localizer was given

    @property
    def assumed(self) -> dict[str, float]:
        """What the localizer takes each measured quantity to be."""
        wheels = {"distance_scale": 1.0, "turn_scale": 1.0, "veer": 0.0, "scan_delay": self.delay}
        return wheels | dict(zip(MOUNT, planar(self.mount), strict=True))

    def error(self, name: str) -> float:
        """What was measured, less what is assumed; 0 where the drive cannot tell."""
        measured = self.calibration[name]
        if measured is None:
            return 0.0
        error = measured.value - self.assumed[name]
        return wrap(error) if name == "mount_yaw" else error

    def is_off(self, name: str, *, sure: bool = False) -> bool:
        """With `sure`, only if that is well beyond doubt."""
        measured = self.calibration[name]
        if measured is None:
            return False
        margin = (_SURE if sure else _LIKELY) * measured.sigma
        return abs(self.error(name)) > max(TOLERANCES[name] + margin, _SIGNIFICANT * measured.sigma)

    def best(self, name: str) -> float:
        """What was measured if it clearly differs from what is assumed, and else that."""
        measured = self.calibration[name]
        if measured and abs(self.error(name)) > _DISTINCT * measured.sigma:
            return measured.value
        return self.assumed[name]

    def rounded(self, name: str) -> float:
        """`best`, to two decimals if that is within its deviation, and else to three."""
        value = self.best(name)
        measured = self.calibration[name]
        if measured and value == measured.value and abs(round(value, 2) - value) <= measured.sigma:
            return round(value, 2)
        return round(value, 3)


def planar(mount: Array) -> Pose:
    return float(mount[0, 3]), float(mount[1, 3]), math.atan2(mount[1, 0], mount[0, 0])
