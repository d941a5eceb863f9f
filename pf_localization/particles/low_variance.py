"""Low-variance resampling: one random number places a comb of evenly spaced pointers on the weights."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import kernel

_FRACTION = 40  # bits; the running sum is an integer, which is several times quicker to add to
_ONE = float(1 << _FRACTION)


def low_variance(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The indices of `count` draws. The weights need not sum to 1."""
    indices = np.zeros(count + 1, np.int64)
    _comb(weights.astype(np.float32, copy=False), rng.random(), indices)
    return indices[:count]


@kernel
def _comb(weights: Array, offset: float, indices: Array) -> None:
    """Marks the first pointer that each particle could own, then fills the gaps: no branch to mispredict."""
    count = len(indices) - 1
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    pointers_per_weight = count / total * _ONE if total > 0 else 0.0
    passed = int(offset * _ONE)
    for i in range(len(weights)):
        indices[np.uint32(min(max(passed >> _FRACTION, 0), count))] = i
        passed += int(weights[i] * pointers_per_weight)
    owner = 0
    for i in range(count):
        owner = max(owner, indices[i])
        indices[i] = owner
