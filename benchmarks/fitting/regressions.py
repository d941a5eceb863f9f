"""Fits the three logistic regressions of lidar odometry, by maximum likelihood."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.fitting.motions import Motions
from pf_localization.geometry import Array

_KIDNAPPING_RATE = 1 / 1000  # a scan: about once in 100 m. It is assumed, since the examples have far more
_RIDGE = 0.02  # keeps the weights finite where the classes do not overlap


def following_scans(motions: list[Motions]) -> Array:
    """(n, 3, features): every three scans in a row. Only the least odd of them can start a break."""
    legs = [np.array(leg) for each in motions for leg in each.following if len(leg) >= 3]
    return np.concatenate([np.stack([leg[:-2], leg[1:-1], leg[2:]], axis=1) for leg in legs])


def pooled(motions: list[Motions], name: str) -> Array:
    return np.array([row for each in motions for row in getattr(each, name)])


def fit_odd_scan(motions: list[Motions]) -> Array:
    weights = logistic(pooled(motions, "carried"), following_scans(motions))
    weights[0] += _rarity(motions)
    return weights


def fit_kidnapping(motions: list[Motions]) -> Array:
    """The true breaks are weighted down to the assumed rate."""
    return logistic(
        pooled(motions, "true_breaks"), pooled(motions, "false_breaks")[:, None], math.exp(_rarity(motions))
    )


def fit_vote(motions: list[Motions]) -> Array:
    """The two classes get equal weight, so that the result is a likelihood ratio."""
    scans_right = pooled(motions, "scans_right")
    wheels_right = pooled(motions, "wheels_right")
    return logistic(scans_right, wheels_right[:, None], len(wheels_right) / len(scans_right))


def logistic(positives: Array, negatives: Array, positive_weight: float = 1.0) -> Array:
    """`positives` is (n, features). `negatives` is (m, rows, features), and the lowest row of each stands for it."""

    def loss(weights: Array) -> tuple[float, Array]:
        lowest = negatives[np.arange(len(negatives)), (negatives @ weights).argmin(axis=1)]
        of_negatives = lowest @ weights
        of_positives = positives @ weights
        value = np.logaddexp(0, of_negatives).sum() + positive_weight * np.logaddexp(0, -of_positives).sum()
        gradient = expit(of_negatives) @ lowest - positive_weight * expit(-of_positives) @ positives
        return value + _RIDGE * weights @ weights / 2, gradient + _RIDGE * weights

    return np.asarray(minimize(loss, np.full(positives.shape[1], 0.01), jac=True, method="L-BFGS-B").x)


def _rarity(motions: list[Motions]) -> float:
    """The log of the assumed rate of kidnappings over that of the examples."""
    scans = sum(len(leg) for each in motions for leg in each.following)
    return math.log(_KIDNAPPING_RATE * scans / sum(len(each.carried) for each in motions))
