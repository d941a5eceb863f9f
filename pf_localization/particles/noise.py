"""The one source of randomness, so that one seed reproduces a run."""

from __future__ import annotations

import random

import numpy as np

from pf_localization.geometry import Array

_SMALLEST_POOL = 1 << 16


class Noise:
    def __init__(self, seed: int) -> None:
        """A negative seed is a new one each time."""
        self.rng = np.random.default_rng(seed if seed >= 0 else None)
        self._starts = random.Random(int(self.rng.integers(1 << 62)))  # quicker than NumPy for one number
        self._pool: Array = np.empty(0, np.float32)

    def normals(self, count: int) -> Array:
        """Standard normal float32 values, not to be written to.

        They are a random window on a pool drawn once: fresh draws would cost a third of an update.
        """
        if len(self._pool) < 4 * count or not len(self._pool):
            pool = self.rng.standard_normal(max(8 * count, _SMALLEST_POOL), np.float32)
            self._pool = (pool - pool.mean()) / pool.std()
        start = int(self._starts.random() * (len(self._pool) - count))
        return self._pool[start : start + count]
