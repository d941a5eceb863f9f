"""The KLD particle count (Fox, 2003): more particles for a belief that covers more bins."""

from __future__ import annotations

import math

from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.settings import Settings


class KldCount:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def next_count(self, particles: Particles, cluster: Cluster) -> int:
        settings, surviving_bins = self._settings, cluster.bins
        if surviving_bins < 2:
            return settings.min_particles
        ninth = 2 / (9 * (surviving_bins - 1))
        chi_square = (surviving_bins - 1) * (1 - ninth + math.sqrt(ninth) * settings.pf_z) ** 3
        return math.ceil(chi_square / (2 * settings.pf_err))
