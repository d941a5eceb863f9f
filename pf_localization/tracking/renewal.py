"""What becomes of a weighed cloud: it is resampled, to a new count, and the classic recoveries reseed it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pf_localization.geometry import Array
from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.particles.models import COUNT_MODELS, RESAMPLERS
from pf_localization.settings import Settings
from pf_localization.tracking.reseeding import RESEEDERS

RandomPoses = Callable[[int, np.random.Generator], Array]


class Renewal:
    def __init__(self, settings: Settings, random_poses: RandomPoses, rng: np.random.Generator) -> None:
        self._settings, self._random_poses, self._rng = settings, random_poses, rng
        self._resample = RESAMPLERS[settings.resample_model]
        self._count = COUNT_MODELS[settings.particle_count_model](settings)
        self._reseeder = RESEEDERS[settings.recovery_model](settings) if settings.recovery_model in RESEEDERS else None
        self._since_resampling = 0

    @property
    def reseeds(self) -> bool:
        return self._reseeder is not None

    def renewed(self, particles: Particles, cluster: Cluster, mean_log_likelihood: float) -> Particles | None:
        """The cloud to go on with after a weighting. None if the filter should start again."""
        settings, rng = self._settings, self._rng
        fewest, most = settings.min_particles, settings.max_particles
        uneven = particles.effective_share <= settings.resample_threshold
        self._since_resampling += 1
        due = uneven and self._since_resampling >= settings.resample_interval
        count = min(max(self._count.next_count(particles, cluster), fewest), most)
        fresh_share = self._reseeder.share(mean_log_likelihood) if self._reseeder else 0.0
        if not (due or fresh_share) and fewest <= len(particles) <= most:
            return particles
        self._since_resampling = 0
        if fresh_share >= 1:
            return None
        particles = particles.copies(self._resample(particles.weights, count, rng))
        if fresh_share and (fresh := rng.binomial(count, fresh_share)):
            particles.replace(rng.choice(count, fresh, replace=False), self._random_poses(fresh, rng))
        return particles
