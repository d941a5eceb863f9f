"""Recovery by spreading all particles anew when the likelihood suddenly drops."""

from __future__ import annotations

from pf_localization.settings import Settings
from pf_localization.tracking.likelihood_average import RunningAverage, likelihood_per_ray

_RATE = 0.05  # what is usual is the average of about 20 updates


class Restart:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._usual = RunningAverage(_RATE)

    def share(self, mean_log_likelihood: float) -> float:
        likelihood = likelihood_per_ray(mean_log_likelihood, self._settings)
        if likelihood < self._settings.recovery_restart_ratio * self._usual.value:
            self._usual = RunningAverage(_RATE)  # a spread cloud fits badly too, and must get time to converge
            return 1.0
        self._usual.add(likelihood)
        return 0.0
