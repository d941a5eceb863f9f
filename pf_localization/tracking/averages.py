"""Augmented MCL, as in Nav2: random particles for as long as the likelihood's fast average is below its slow one."""

from __future__ import annotations

from pf_localization.settings import Settings
from pf_localization.tracking.likelihood_average import RunningAverage, likelihood_per_ray


class Averages:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._slow = RunningAverage(settings.recovery_alpha_slow)
        self._fast = RunningAverage(settings.recovery_alpha_fast)

    def share(self, mean_log_likelihood: float) -> float:
        settings = self._settings
        if not (settings.recovery_alpha_slow and settings.recovery_alpha_fast):
            return 0.0
        likelihood = likelihood_per_ray(mean_log_likelihood, settings)
        slow, fast = self._slow.add(likelihood), self._fast.add(likelihood)
        return 1 - fast / slow if fast < slow else 0.0
