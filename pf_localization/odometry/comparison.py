"""Compares the wheels with lidar odometry, stretch by stretch, and lets the surfaces in view vote where they differ.

A stretch ends once the two differ by more than their noise, or else after half a metre. If they differ, the scan at its
end is laid on the one at its beginning, once by each witness's motion. Wheels that slip match nothing, so a surface
that matches by the wheels alone speaks for them. One that matches by the scans alone speaks for the scans, unless it
stands on mapped floor, where it may be a cart. A fitted logistic regression turns those metres into log-odds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import IDENTITY, Array, Pose, between, compose
from pf_localization.jit import kernel
from pf_localization.regression import log_odds
from pf_localization.sensors.laser.outline import BODY, KIND, NORMAL_X, NORMAL_Y, WIDTH, X, Y
from pf_localization.sensors.laser.sensor import ScanObservation

_STRETCH = 0.5  # metres or radians
_JITTER = 0.04  # metres and radians by which the witnesses differ however short the way, since stamps are not exact
_SIGMAS = 3.0  # deviations by which they may differ and still agree
_PARTNER = 0.15  # metres between two patches of one surface
_SIGMA = 0.035  # metres; of a patch from that surface
_SPECK = 0.2  # metres of surface that match by chance


class Verdict(NamedTuple):
    """On one stretch."""

    gap: Pose | None  # from where the scans put the base to where the wheels do; None if they agree
    features: tuple[float, ...] = ()  # in the order of `fitted.VOTE`

    @property
    def for_the_scans(self) -> float:
        """The log-likelihood ratio."""
        return log_odds(fitted.VOTE, self.features)


class Comparison:
    _wheels: Pose  # the motion over this stretch, by each witness
    _scans: Pose
    _position_variance: float  # of the gap between them, if both are right
    _yaw_variance: float

    def __init__(self) -> None:
        self._begin(None)

    @property
    def begun(self) -> bool:
        return self._first is not None

    def add(
        self, scan: ScanObservation, wheels: Pose, variances: Pose, scans: Pose, locate: Callable[[], Pose | None]
    ) -> Verdict | None:
        """Takes each witness's step to this scan. `locate` gives the pose on the map. None until the stretch ends."""
        self._wheels = compose(self._wheels, wheels)
        self._scans = compose(self._scans, scans)
        self._position_variance += variances[0]
        self._yaw_variance += variances[2]
        if self._first is None:
            self._begin(scan)
            return None
        x, y, turn = gap = between(self._scans, self._wheels)
        if (x * x + y * y) / self._position_variance + turn**2 / self._yaw_variance > _SIGMAS**2:
            if scan.source != self._source and math.hypot(*gap) < _STRETCH:
                return None  # another lidar may see other surfaces
            verdict = Verdict(gap, self._vote(self._first, scan, locate()))
        elif math.hypot(*self._wheels) > _STRETCH:
            verdict = Verdict(None)
        else:
            return None
        self._begin(scan)
        return verdict

    def _begin(self, scan: ScanObservation | None) -> None:
        self._first = scan.outline.patches if scan else None
        self._source = scan.source if scan else None
        self._wheels = IDENTITY
        self._scans = IDENTITY
        self._position_variance = _JITTER**2
        self._yaw_variance = _JITTER**2

    def _vote(self, first: Array, last: ScanObservation, map_from_base: Pose | None) -> tuple[float, ...]:
        patches = last.outline.patches
        motions = [self._scans, self._wheels]
        wheels_rolled = self._wheels[:2] != (0, 0)
        if wheels_rolled and math.dist(self._scans[:2], self._wheels[:2]) > 2 * _JITTER:
            # A cart spoils the scans' way more than their turn, so the wheels' way is also tried with that turn.
            motions.append((self._wheels[0], self._wheels[1], self._scans[2]))
        matched = np.zeros((len(motions), len(patches)))
        _match(first, patches, np.array(motions), matched)
        by_scans = matched[0]
        by_wheels = matched[1 + int((matched[1:] @ patches[:, WIDTH]).argmax())]
        lead = (by_scans - by_wheels) * patches[:, WIDTH]
        on_floor = last.on_open_floor(map_from_base) if map_from_base else np.zeros(len(patches), bool)
        metres = (-lead[lead < 0].sum(), lead[(lead > 0) & ~on_floor].sum(), lead[(lead > 0) & on_floor].sum())
        return (1.0, *(math.log1p(each / _SPECK) for each in metres))


@kernel
def _match(old: Array, new: Array, motions: Array, matched: Array) -> None:
    """For each motion and new patch: 1 if it lies on an old surface, else 0. People are left out."""
    for m in range(len(motions)):
        cos, sin = math.cos(motions[m, 2]), math.sin(motions[m, 2])
        for i in range(len(new)):
            if new[i, KIND] <= BODY:
                continue
            x = motions[m, 0] + cos * new[i, X] - sin * new[i, Y]
            y = motions[m, 1] + sin * new[i, X] + cos * new[i, Y]
            reach = max(_PARTNER, new[i, WIDTH]) ** 2
            nearest = -1
            for k in range(len(old)):
                squared = (old[k, X] - x) ** 2 + (old[k, Y] - y) ** 2
                if squared < reach:
                    nearest = k
                    reach = squared
            if nearest < 0:
                continue
            normal_x, normal_y = old[nearest, NORMAL_X], old[nearest, NORMAL_Y]
            off = normal_x * (old[nearest, X] - x) + normal_y * (old[nearest, Y] - y)
            squared = off * off if normal_x or normal_y else reach
            matched[m, i] = math.exp(-0.5 * squared / _SIGMA**2)
