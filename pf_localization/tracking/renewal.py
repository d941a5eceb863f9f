"""What becomes of a weighed cloud: it is resampled, to a new count, and the classic recoveries reseed it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pf_localization.geometry import Array
from pf_localization.particles.cloud import Particles
from pf_localization.particles.clusters import Cluster
from pf_localization.particles.models import COUNT_MODELS, RESAMPLERS
from pf_localization.particles.threads import SMALLEST_SHARED_CLOUD, Threads
from pf_localization.settings import Settings
from pf_localization.tracking.reseeding import RESEEDERS

RandomPoses = Callable[[int, np.random.Generator], Array]


class Renewal:
    """Call `begin` and then `finish` after each weighting. In between, the cloud may be read but not changed."""

    def __init__(self, settings: Settings, random_poses: RandomPoses, rng: np.random.Generator) -> None:
        self._settings, self._random_poses, self._rng = settings, random_poses, rng
        self._resample = RESAMPLERS[settings.resample_model]
        self._count = COUNT_MODELS[settings.particle_count_model](settings)
        self._reseeder = RESEEDERS[settings.recovery_model](settings) if settings.recovery_model in RESEEDERS else None
        self._threads = Threads(settings.threads)
        self._since_resampling, self._due = 0, False
        self._early: Callable[[], Particles] | None = None

    @property
    def reseeds(self) -> bool:
        return self._reseeder is not None

    def begin(self, particles: Particles) -> None:
        """A large cloud is resampled while the estimate is made, on the guess that its count stays."""
        self._since_resampling += 1
        uneven = particles.effective_share <= self._settings.resample_threshold
        self._due, self._early = uneven and self._since_resampling >= self._settings.resample_interval, None
        if self._due and len(particles) >= SMALLEST_SHARED_CLOUD:
            self._early = self._threads.start(lambda: self._resampled(particles, len(particles)))

    def finish(self, particles: Particles, cluster: Cluster, mean_log_likelihood: float) -> Particles | None:
        """The cloud to go on with. None if the filter should start again."""
        fewest, most, rng = self._settings.min_particles, self._settings.max_particles, self._rng
        early, self._early = self._early() if self._early else None, None
        count = min(max(self._count.next_count(particles, cluster), fewest), most)
        fresh_share = self._reseeder.share(mean_log_likelihood) if self._reseeder else 0.0
        if not (self._due or fresh_share) and fewest <= len(particles) <= most:
            return particles
        self._since_resampling = 0
        if fresh_share >= 1:
            return None
        particles = early if early and len(early) == count else self._resampled(particles, count)
        if fresh_share and (fresh := rng.binomial(count, fresh_share)):
            particles.replace(rng.choice(count, fresh, replace=False), self._random_poses(fresh, rng))
        return particles

    def _resampled(self, particles: Particles, count: int) -> Particles:
        return particles.copies(self._resample(particles.weights, count, self._rng))
