"""The particle count that follows the entropy H of the weights: M becomes M exp(H - the previous H)."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.settings import Settings


class EntropyCount:
    def __init__(self, settings: Settings) -> None:
        self._count, self._entropy = 0, 0.0

    def next_count(self, particles: Particles, cluster: Cluster) -> int:
        """Only clouds of one size are compared, since more particles alone raise the entropy."""
        weights = particles.weights[particles.weights > 0].astype(float)
        entropy = -float((weights * np.log(weights)).sum())
        change = entropy - self._entropy if len(particles) == self._count else 0.0
        self._count, self._entropy = len(particles), entropy
        return round(len(particles) * math.exp(change))
