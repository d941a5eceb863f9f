"""The demo's story: Orazio finds itself, drives its route, is kidnapped, says so, stops, recovers and finishes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pf_localization.estimate import Status
from pf_localization.geometry import Array, Pose, between, compose
from pf_localization.readings import Scan
from pf_localization.sim.office import ROUTE

KIDNAP_AFTER = 2  # waypoints, and a metre more
KIDNAP_TO: Pose = (10.3, 6.6, -0.8)  # with a clear way to the next waypoint
WAYPOINT_TOLERANCE = 0.1  # metres, by the true pose


@dataclass
class Moment:
    """What was known when a scan was taken."""

    time: float
    truth: Pose
    odom_from_base: Pose
    scan: Scan
    map_from_odom: Pose | None
    status: Status | None
    particles: Array | None  # (n, 2)
    reached: int  # waypoints, by the driver's own count
    stopped: bool  # whether the driver has commanded a full stop since the moment before

    @property
    def estimate(self) -> Pose | None:
        return self.map_from_odom and compose(self.map_from_odom, self.odom_from_base)

    @property
    def kidnapped_here(self) -> bool:
        return math.dist(self.truth[:2], KIDNAP_TO[:2]) < 0.3


@dataclass
class Story:
    moments: list[Moment] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return bool(self.moments) and self.moments[-1].reached == len(ROUTE)

    @property
    def time_to_kidnap(self) -> bool:
        if not self.moments or (last := self.moments[-1]).status is not Status.TRACKING:
            return False
        return last.reached == KIDNAP_AFTER and math.dist(last.truth[:2], ROUTE[KIDNAP_AFTER - 1]) > 1

    def turning_points(self) -> list[int]:
        """The indices of the moments at which the robot is found, kidnapped, lost and found again, as far as it was."""
        indices, moments = [], enumerate(self.moments)
        for wanted in (Status.TRACKING, None, Status.LOST, Status.TRACKING):
            found = next((i for i, m in moments if (m.status is wanted if wanted else m.kidnapped_here)), None)
            if found is None:
                break
            indices.append(found)
        return indices

    def dead_reckoning(self) -> list[Pose]:
        """Odometry alone, given the true pose at the start and after the kidnapping: its error is all drift."""
        poses, anchors = [], {0, *self.turning_points()[1:2]}
        for i, moment in enumerate(self.moments):
            if i in anchors:
                anchor = moment
            poses.append(compose(anchor.truth, between(anchor.odom_from_base, moment.odom_from_base)))
        return poses

    def errors(self) -> tuple[Array, Array]:
        """Of the estimate and of odometry alone, in metres, while tracking and not between kidnapping and recovery."""
        found, kidnapped, _, recovered = self.turning_points()
        errors = [
            (math.dist(moment.estimate[:2], moment.truth[:2]), math.dist(reckoned[:2], moment.truth[:2]))
            for i, (moment, reckoned) in enumerate(zip(self.moments, self.dead_reckoning(), strict=True))
            if moment.estimate and moment.status is Status.TRACKING and (found < i < kidnapped or i > recovered + 1)
        ]
        return np.array(errors)[:, 0], np.array(errors)[:, 1]

    def arrivals(self) -> list[int]:
        """The index of the moment at which the driver called each waypoint reached."""
        counts = [moment.reached for moment in self.moments]
        return [int(i) for i in np.searchsorted(counts, range(1, max(counts, default=0) + 1))]

    def misses(self) -> list[float]:
        """How far the robot truly was from each waypoint then."""
        return [math.dist(self.moments[i].truth[:2], goal) for i, goal in zip(self.arrivals(), ROUTE, strict=False)]

    def failure(self) -> str:
        """The first thing that went wrong; empty if nothing did."""
        missing = [
            "never found itself",
            "never got to the kidnapping",
            "never said that it was lost",
            "never recovered",
        ]
        if (count := len(self.turning_points())) < len(missing):
            return f"Orazio {missing[count]}"
        lost, recovered = self.turning_points()[2:]
        if not any(moment.stopped for moment in self.moments[lost - 1 : recovered + 2]):  # topics may overtake
            return "Orazio did not stop when it was lost"
        if not self.finished:
            return f"Orazio reached only {self.moments[-1].reached} of {len(ROUTE)} waypoints"
        if (miss := max(self.misses())) > WAYPOINT_TOLERANCE:
            return f"Orazio missed a waypoint by {100 * miss:.0f} cm"
        return ""
