"""The particle count that stays at max_particles."""

from __future__ import annotations

from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.settings import Settings


class FixedCount:
    def __init__(self, settings: Settings) -> None:
        self._count = settings.max_particles

    def next_count(self, particles: Particles, cluster: Cluster) -> int:
        return self._count
