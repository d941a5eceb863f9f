"""Multinomial resampling: each particle is drawn by its own spin of a roulette wheel."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array


def multinomial(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The indices of `count` draws, in order. The weights need not sum to 1."""
    wheel = np.cumsum(weights, dtype=np.float64)
    spins = np.sort(rng.random(count)) * wheel[-1]  # sorted, they walk the wheel's memory once
    return np.searchsorted(wheel[:-1], spins, side="right").astype(np.int64, copy=False)
