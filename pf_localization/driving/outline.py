"""The robot's shape on the floor, and how far it can go among obstacles. Points are (n, 2), in the base frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import yaml

from pf_localization.errors import InputError
from pf_localization.geometry import Array


class Outline(NamedTuple):
    """A circle or a rectangle. Lengths are in metres from the base frame."""

    front: float
    back: float
    side: float
    is_round: bool

    @classmethod
    def circle(cls, radius: float) -> Outline:
        return cls(radius, radius, radius, is_round=True)

    @classmethod
    def around(cls, footprint: str) -> Outline:
        """The rectangle around a polygon, written as for Nav2's costmaps: [[x, y], [x, y], ...]."""
        try:
            corners = np.array(yaml.safe_load(footprint), float)
        except (ValueError, TypeError, yaml.YAMLError):
            corners = np.empty(0)
        if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
            raise InputError(f"parameter footprint must list three or more corners as [[x, y], ...]: {footprint:.100}")
        ahead, left = corners.T
        return cls(float(ahead.max()), float(-ahead.min()), float(np.abs(left).max()), is_round=False)

    def contains(self, points: Array) -> Array:
        ahead, left = points.T
        if self.is_round:
            return np.asarray(np.hypot(ahead, left) <= self.side)
        return np.asarray((ahead <= self.front) & (ahead >= -self.back) & (np.abs(left) <= self.side))

    def outside(self, points: Array) -> Array:
        """Those that are not on the robot itself."""
        return np.asarray(points[~self.contains(points)])

    def can_turn(self, obstacles: Array) -> bool:
        """Whether the robot can turn on the spot, all the way round."""
        swept = math.hypot(max(self.front, self.back), self.side)
        return self.is_round or bool((np.hypot(*obstacles.T) > swept).all())

    def free_travel(self, obstacles: Array, bearings: Array, margin: float = 0.0) -> Array:
        """How far the robot can drive straight after a turn to each bearing, keeping that margin."""
        cos = np.cos(bearings)[:, None]
        sin = np.sin(bearings)[:, None]
        ahead = cos * obstacles[:, 0] + sin * obstacles[:, 1]
        left = cos * obstacles[:, 1] - sin * obstacles[:, 0]
        side = self.side + margin
        nose = np.sqrt(np.maximum(side**2 - left**2, 0.0)) if self.is_round else self.front + margin
        in_the_way = (ahead > 0) & (np.abs(left) < side)
        return np.asarray(np.where(in_the_way, ahead - nose, math.inf).min(axis=1, initial=math.inf))
