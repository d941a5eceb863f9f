"""Tells from a cloud's points whether its driver has already corrected them for the motion during the sweep.

A spinning lidar measures along a few cones, one for each ring. Moving the points by the sensor's travel blurs those
cones. So a cloud whose cones get sharper when that travel is taken back out has been deskewed.
"""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array

_SHARPER = 2.0  # the factor by which one version must beat the other; chance gives about 1.1
_LEAST_TRAVEL = 0.01  # metres in a sweep; less blurs nothing
_FEWEST_POINTS = 300  # several for each of 128 rings
_MOST_VOTES = 5  # clouds
_REVIEW = 20  # clouds between two looks, once the verdict is sure


class Skew:
    """Of one sensor. The verdict holds while the clouds show nothing, as when the robot turns on the spot."""

    def __init__(self) -> None:
        self._votes = 0
        self._clouds = 0

    @property
    def is_corrected(self) -> bool:
        return self._votes > 0

    def add(self, points: Array, seconds: Array, velocity: Array) -> None:
        """Takes (3, n) points, their times since the cloud's stamp, and the sensor's velocity in its own frame."""
        self._clouds += 1
        if abs(self._votes) == _MOST_VOTES and self._clouds % _REVIEW:
            return
        travel = velocity[:, None] * seconds
        if len(seconds) < _FEWEST_POINTS or not np.abs(travel).max() >= _LEAST_TRAVEL:
            return
        as_sent = _blur(points)
        taken_back = _blur(points - travel)
        if as_sent > _SHARPER * taken_back:
            self._votes = min(self._votes + 1, _MOST_VOTES)
        elif taken_back > _SHARPER * as_sent:
            self._votes = max(self._votes - 1, -_MOST_VOTES)


def _blur(points: Array) -> float:
    """The median gap between the sines of neighbouring elevations."""
    gaps = np.diff(np.sort(points[2] / np.sqrt(np.einsum("in,in->n", points, points) + 1e-12)))
    return float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2])
