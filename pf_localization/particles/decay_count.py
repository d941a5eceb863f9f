"""The particle count that falls by a fixed share at each update."""

from __future__ import annotations

from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.settings import Settings


class DecayCount:
    def __init__(self, settings: Settings) -> None:
        self._kept_share = 1 - settings.particle_decay
        self._size = 0  # of the cloud at the last update
        self._count = 0.0  # keeps falling through updates that do not resample

    def next_count(self, particles: Particles, cluster: Cluster) -> int:
        if len(particles) > self._size:  # the filter has started again
            self._count = len(particles)
        self._size = len(particles)
        self._count *= self._kept_share
        return round(self._count)
