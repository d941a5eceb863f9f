"""What the localizer answers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from pf_localization.geometry import Array, Pose


class Status(str, Enum):
    TRACKING = "tracking"  # trust the pose
    SEARCHING = "searching"  # no single pose fits yet
    LOST = "lost"  # the last pose stopped fitting

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The belief after one reading. Every number in it is finite."""

    status: Status
    pose: Pose | None  # the best guess at map_from_base; None while there is none
    covariance: Array | None  # 3x3 over x, y and yaw; None when `pose` is
    map_from_odom: Pose | None  # the correction that is safe to drive by; None until a pose was given or found
    fit: float  # the share of the last judged reading that the map explains, from 0 to 1
    particles: int
    update_ms: float | None  # all filter work for this reading; None where odometry alone carried the pose on
    reason: str = ""  # why the status last changed, or the pose was last relocated
    relocated: float | None = None  # metres by which this reading moved the pose to another place
    trouble: str = ""  # what is wrong with the inputs, for as long as it is
    notices: tuple[str, ...] = ()  # what this reading showed that the user should be told once
    odom_from_base: Pose | None = None  # the odometry that was given, or with none the lidar's own
    confidence: float = 0.0  # the probability that `pose` is within 0.5 m; the status is read off it
    drivable: bool = False  # whether a robot may drive by `map_from_odom`; slowly, unless the status is `tracking`
