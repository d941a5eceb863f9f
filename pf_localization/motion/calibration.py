"""Learns how good the odometry is, by comparing it with sharp estimates a metre or so apart."""

from __future__ import annotations

import math

from pf_localization.geometry import IDENTITY, Pose, between, compose, wrap
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.step import SCALE_ERROR
from pf_localization.particles.place import Place
from pf_localization.settings import Settings

_STRETCH, _LONGEST = 1.0, 4.0  # metres plus radians
_SHARP, _VAGUE = 0.08, 0.15  # metres; between them an estimate can only clear the odometry, and beyond says nothing
_RATE = 0.1  # per stretch
_CAUTION = 2.0  # the variance that is used over the variance that is seen
_BUMP = 9.0  # the most that one stretch counts, as a share of the expected variance
_EARNED = 1 / 8  # of the default variances, for the best wheels
_PRIOR_METRES = 4.0  # the weight of the assumption that the wheels count right
_MEMORY_METRES = 100.0  # loads and floors change
_WORST_GAIN = 0.15  # a stretch that is off by more has slipped
_LEAST_SCALE_ERROR = 0.002
_MOST = 16.0  # times the alphas' variance


class Calibration:
    """Scales the variances of translation and rotation: up for poor odometry, and down to the defaults' for good."""

    def __init__(self, motion: DifferentialMotion) -> None:
        self._motion = motion
        motion.scale = (1.0, 1.0)
        default, given = (each.variances((1.0, 0.0, 0.5)) for each in (DifferentialMotion(Settings()), motion))
        self._least = (_EARNED * min(default[0] / given[0], 1.0), _EARNED * min(default[2] / given[2], 1.0))
        self._metres = _PRIOR_METRES  # over which the gain has been measured
        self._seen = [1 / _CAUTION, 1 / _CAUTION]
        self.restart()

    def restart(self, start: Place | None = None) -> None:
        self._start, self._step, self._length = start, IDENTITY, 0.0
        self._expected = (0.0, 0.0)  # the variances along the way and of the turn

    def predict(self, step: Pose) -> None:
        along, _, rotation = self._motion.variances(step)
        self._step = compose(self._step, step)
        self._length += math.hypot(step[0], step[1]) + abs(step[2])
        self._expected = (self._expected[0] + along, self._expected[1] + rotation)

    @property
    def due(self) -> bool:
        return self._start is None or self._length >= _STRETCH

    def learn(self, place: Place) -> None:
        """Takes an estimate that is trusted, when one is due."""
        spread = place.spread
        if spread > _VAGUE:
            return
        if self._start and self._length < _LONGEST:
            x, y, turn = between(self._start.pose, place.pose)
            errors = (math.hypot(x, y) - math.hypot(self._step[0], self._step[1]), wrap(turn - self._step[2]))
            at_start = self._start.spread
            own = (spread**2 + at_start**2, 0.0)  # the estimates' share of those errors
            most = _BUMP if max(spread, at_start) < _SHARP else 1 / _CAUTION
            scales = []
            for i, (scale, least) in enumerate(zip(self._motion.scale, self._least, strict=True)):
                ratio = min(max(errors[i] ** 2 - own[i], 0) / self._expected[i], most)
                self._seen[i] += _RATE * (ratio * scale - self._seen[i])
                scales.append(min(max(_CAUTION * self._seen[i], least), _MOST))
            self._motion.scale = (scales[0], scales[1])
            if max(spread, at_start) < _SHARP:
                self._learn_gain(math.hypot(self._step[0], self._step[1]), errors[0])
        self.restart(place)

    def _learn_gain(self, counted: float, error: float) -> None:
        if abs(error) > _WORST_GAIN * counted:
            return
        self._metres = min(self._metres + counted, _MEMORY_METRES)
        self._motion.gain *= 1 + error / self._metres
        self._motion.scale_error = max(SCALE_ERROR * math.sqrt(_PRIOR_METRES / self._metres), _LEAST_SCALE_ERROR)
