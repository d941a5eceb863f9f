"""Applies the logistic regressions of `fitted.py`."""

from __future__ import annotations

import operator


def log_odds(weights: dict[str, float], features: tuple[float, ...]) -> float:
    """The features are in the order of the weights."""
    return float(sum(map(operator.mul, weights.values(), features)))
