"""Learns how good the wheels are, by comparing them with sharp estimates a metre or so apart.

Poor wheels get more noise than the alphas give them, and good ones earn less. Their scale error is measured too, and
taken out. So wheels that have proved good carry the robot further through a place where the map shows nothing.
"""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose, between, compose, wrap
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.step import SCALE_ERROR
from pf_localization.particles.place import Place
from pf_localization.settings import Settings

_STRETCH = 1.0  # metres plus radians between two estimates
_LONGEST = 4.0  # and the most
_SHARP = 0.08  # metres of deviation; a vaguer estimate can only clear the wheels
_VAGUE = 0.15  # and beyond this it says nothing
_PRIOR_STRETCHES = 3  # that the alphas count as
_MEMORY_STRETCHES = 10
_CAUTION = 2.0  # the variance that is used over the variance that is seen
_BUMP = 9.0  # the most that one stretch counts, as a share of the expected variance
_MOST = 16.0  # times the alphas' variance
_EARNED = 1 / 8  # of the default alphas' variance, for the best wheels
_PRIOR_METRES = 4.0  # that the assumption of a true scale counts as
_MEMORY_METRES = 100.0  # loads and floors change
_SLIPPED = 0.15  # a stretch whose length is off by more than this share says nothing of the scale
_LEAST_SCALE_ERROR = 0.002


class _Noise:
    """Of translation or of rotation, as a multiple of the alphas' variance."""

    def __init__(self, least: float) -> None:
        self.scale = 1.0
        self._least = least
        self._seen = 1 / _CAUTION
        self._stretches = _PRIOR_STRETCHES

    def learn(self, error: float, of_the_estimates: float, expected: float, most: float) -> None:
        """Takes a stretch's error, and the variances that the estimates and the wheels should give it."""
        of_the_wheels = max(error**2 - of_the_estimates, of_the_estimates / 2)  # blunt estimates prove no wheels sharp
        self._stretches = min(self._stretches + 1, _MEMORY_STRETCHES)
        self._seen += (min(of_the_wheels / expected, most) * self.scale - self._seen) / self._stretches
        self.scale = min(max(_CAUTION * self._seen, self._least), _MOST)


class Calibration:
    def __init__(self, motion: DifferentialMotion) -> None:
        self._motion = motion
        motion.scale = (1.0, 1.0)
        default = DifferentialMotion(Settings()).variances((1.0, 0.0, 0.5))
        given = motion.variances((1.0, 0.0, 0.5))
        self._translation = _Noise(_EARNED * min(default[0] / given[0], 1.0))
        self._rotation = _Noise(_EARNED * min(default[2] / given[2], 1.0))
        self._metres = _PRIOR_METRES  # over which the scale has been measured
        self.restart()

    @property
    def due(self) -> bool:
        return self._start is None or self._length >= _STRETCH

    def restart(self, start: Place | None = None) -> None:
        self._start = start
        self._step = IDENTITY
        self._length = 0.0
        self._along_variance = 0.0  # that the wheels should have over this stretch
        self._turn_variance = 0.0

    def predict(self, step: Pose) -> None:
        along, _, rotation = self._motion.variances(step)
        self._step = compose(self._step, step)
        self._length += math.hypot(step[0], step[1]) + abs(step[2])
        self._along_variance += along
        self._turn_variance += rotation

    def learn(self, place: Place) -> None:
        """Takes an estimate that is trusted, when one is due."""
        if place.spread > _VAGUE:
            return
        if self._start and self._length < _LONGEST:
            self._learn_from(self._start, place)
        self.restart(place)

    def _learn_from(self, start: Place, end: Place) -> None:
        x, y, turn = between(start.pose, end.pose)
        counted = math.hypot(self._step[0], self._step[1])
        error = math.hypot(x, y) - counted
        sharp = max(start.spread, end.spread) < _SHARP
        most = _BUMP if sharp else 1 / _CAUTION
        self._translation.learn(error, start.spread**2 + end.spread**2, self._along_variance, most)
        of_the_headings = start.covariance.item(2, 2) + end.covariance.item(2, 2)
        self._rotation.learn(wrap(turn - self._step[2]), of_the_headings, self._turn_variance, most)
        self._motion.scale = (self._translation.scale, self._rotation.scale)
        if sharp and abs(error) < _SLIPPED * counted:
            self._metres = min(self._metres + counted, _MEMORY_METRES)
            self._motion.gain *= 1 + error / self._metres
            self._motion.scale_error = max(SCALE_ERROR * math.sqrt(_PRIOR_METRES / self._metres), _LEAST_SCALE_ERROR)
