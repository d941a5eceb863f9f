"""The running average of the cloud's likelihood, which the restart and the averages recovery watch."""

from __future__ import annotations

import math

from pf_localization.settings import Settings


def likelihood_per_ray(mean_log_likelihood: float, settings: Settings) -> float:
    """A whole scan's likelihood swings by orders of magnitude at the right pose; its root for one ray is steady."""
    rays = min(settings.independent_beams or math.inf, settings.max_beams)
    return math.exp(min(mean_log_likelihood / rays, 50.0))


class RunningAverage:
    """Exponential, but the plain mean of the first 1 / rate values, so that the very first does not linger."""

    def __init__(self, rate: float) -> None:
        self._rate, self._count = rate, 0
        self.value = 0.0

    def add(self, value: float) -> float:
        self._count += 1
        self.value += max(self._rate, 1 / self._count) * (value - self.value)
        return self.value
