"""Where the localizer starts from."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Array, Pose, between, compose, inverse

_NEAR = 1.0, 0.5  # metres and radians by which a pose that was given by hand may be off


@dataclass
class Start:
    """A pose to start from; with none, a search."""

    map_from_base: Pose | None = None
    covariance: Array | None = None
    odom_from_base: Pose | None = None  # where it holds; None until there is odometry

    @property
    def map_from_odom(self) -> Pose | None:
        if self.map_from_base is None or self.odom_from_base is None:
            return None
        return compose(self.map_from_base, inverse(self.odom_from_base))

    def is_borne_out(self, estimate: Estimate, odom_from_base: Pose) -> bool:
        """Whether the readings put the robot where this pose and the odometry since do."""
        map_from_odom = self.map_from_odom
        if not (map_from_odom and estimate.pose and estimate.status is Status.TRACKING):
            return False
        x, y, turn = between(compose(map_from_odom, odom_from_base), estimate.pose)
        return math.hypot(x, y) < _NEAR[0] and abs(turn) < _NEAR[1]
