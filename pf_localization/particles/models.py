"""The resamplers and particle counts that a parameter can choose."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pf_localization.geometry import Array
from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.particles.decay_count import DecayCount
from pf_localization.particles.entropy_count import EntropyCount
from pf_localization.particles.fixed_count import FixedCount
from pf_localization.particles.kld import KldCount
from pf_localization.particles.low_variance import low_variance
from pf_localization.particles.multinomial import multinomial
from pf_localization.settings import Settings

Resampler = Callable[[Array, int, np.random.Generator], Array]  # (weights, count, rng) -> int64 indices


class CountModel(Protocol):
    def next_count(self, particles: Particles, cluster: Cluster) -> int:
        """Called after each weighting. The answer is held within the bounds, and applies if the cloud is resampled."""


RESAMPLERS: dict[str, Resampler] = {"low_variance": low_variance, "multinomial": multinomial}
COUNT_MODELS: dict[str, Callable[[Settings], CountModel]] = {
    "kld": KldCount,
    "fixed": FixedCount,
    "entropy": EntropyCount,
    "decay": DecayCount,
}
