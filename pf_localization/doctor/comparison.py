"""Which puts the scans better on the map: this localizer, or the one whose map→odom the bag holds."""

from __future__ import annotations

import math

from pf_localization.doctor.on_walls import nearness, share_on_walls
from pf_localization.doctor.spacing import Spacing
from pf_localization.geometry import Array, Pose
from pf_localization.maps.grid import GridMap

_APART = 0.1  # metres or radians between two scans that count
_TIE = 0.02  # of the returns
_BY_CHANCE = 0.25  # of the returns; a wrong pose puts as many on walls


class Comparison:
    """Both are judged on the same scans. Where this localizer has no pose yet, none of its returns count as hits."""

    def __init__(self, grid: GridMap) -> None:
        self.scans = 0
        self._grid = grid
        self._spacing = Spacing(_APART)
        self._our_total = 0.0
        self._their_total = 0.0
        self._farthest: float | None = None  # metres between the two poses, where this one is trusted

    def add(self, odom_from_base: Pose, ours: Pose | None, trusted: bool, theirs: Pose, ends: Array) -> None:
        """`ends` are the scan's returns in the base's frame."""
        if not len(ends) or not self._spacing.take(odom_from_base):
            return
        self.scans += 1
        self._their_total += share_on_walls(self._grid, theirs, ends)
        if ours:
            self._our_total += share_on_walls(self._grid, ours, ends)
        if ours and trusted:
            self._farthest = max(self._farthest or 0.0, math.dist(ours[:2], theirs[:2]))

    @property
    def ours(self) -> float:
        """The share of the returns that lie on a wall."""
        return self._our_total / max(self.scans, 1)

    @property
    def theirs(self) -> float:
        return self._their_total / max(self.scans, 1)

    def verdict(self, localized: bool) -> str:
        """Unless this localizer found the robot, its share is that of the best fit by chance, and says nothing."""
        near = f"within {nearness(self._grid) * 100:g} cm of a wall"
        recorded = f"The bag's own map→odom puts {self.theirs:.0%} of the returns {near}."
        if not localized or self._farthest is None:
            return f"{recorded} This localizer did not find the robot as recorded, so the two are not compared."
        if self.theirs < _BY_CHANCE <= self.ours:
            return f"{recorded} That localizer was lost or had another map, so the two are not compared."
        if abs(self.ours - self.theirs) < _TIE:
            lead = "Both put the scans equally well"
        elif self.ours > self.theirs:
            lead = "This localizer puts the scans better"
        else:
            lead = "The recorded localizer puts the scans better"
        return (
            f"{lead} on the map: {self.ours:.0%} of the returns lie {near} by this one, and {self.theirs:.0%} by the "
            f"bag's map→odom. While this one is trusted, they are up to {self._farthest:.2f} m apart."
        )
