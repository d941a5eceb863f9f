"""The classic recoveries that a parameter can choose: they replace some particles by random ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from pf_localization.settings import Settings
from pf_localization.tracking.averages import Averages
from pf_localization.tracking.random_share import RandomShare
from pf_localization.tracking.restart import Restart


class Reseeder(Protocol):
    def share(self, mean_log_likelihood: float) -> float:
        """Called after each weighting with the log of the cloud's mean likelihood, which may be minus infinity.

        Returns the share of particles to draw anew over the map; 1 restarts with max_particles.
        """


RESEEDERS: dict[str, Callable[[Settings], Reseeder]] = {
    "random_share": RandomShare,
    "restart": Restart,
    "averages": Averages,
}
