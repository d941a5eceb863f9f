"""Recovery by drawing a fixed share of the particles anew at every update."""

from __future__ import annotations

from pf_localization.settings import Settings


class RandomShare:
    def __init__(self, settings: Settings) -> None:
        self._share = settings.recovery_random_share

    def share(self, mean_log_likelihood: float) -> float:
        return self._share
