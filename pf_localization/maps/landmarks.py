"""A map of indistinguishable point landmarks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array, as_points


@dataclass(eq=False)
class LandmarkMap:
    points: Array  # (n, 2), in the map frame

    def __post_init__(self) -> None:
        self.points = as_points(self.points, "the landmarks")
        limits.require_at_most(len(self.points), limits.LANDMARKS, "landmarks")
        if not len(self.points):
            raise InputError("the landmark map has no landmarks")
        if not np.abs(self.points).max() <= limits.COORDINATE:
            raise InputError(f"landmark coordinates must be finite and within {limits.COORDINATE:g} m")
