"""Fits the evidence for a tracked pose: right windows against wrong ones, by maximum likelihood."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logsumexp, softmax

from benchmarks.fitting.places import SIGNS, Tracked
from pf_localization.geometry import Array
from pf_localization.sensors.laser.evidence import COLUMNS, EMPTY, IN_THE_OPEN, UNMAPPED
from pf_localization.sensors.observation import STATES

_PRIOR = math.log(10)  # a tracked pose is mostly right, so the fit should attend to the worst that a right one sees
_LEAST_USELESS = math.log(1 / 600)  # assumed: there are troubles that the examples lack
_RIDGE = 1.0
_START = np.array(
    [
        [0.0, 1.8, 0.3, -1.0, -0.1, -1.0, -0.5, -0.7, 0.0, 0.0],  # clear
        [0.0, 1.3, 0.1, 0.0, 0.0, 0.0, -1.5, -3.0, -2.0, 0.0],  # obstructed
        [0.1, 0.8, 0.1, -0.1, 0.0, 0.0, -0.2, -0.2, 0.0, 0.0],  # changed
    ]
)
_OBSTRUCTED = 1  # the state in which a ray that ends short of the map's walls says nothing


class TrackingModel(NamedTuple):
    weights: Array  # (STATES, COLUMNS)
    log_shares: Array  # of each state, and last of a window that is of no use

    def evidence(self, sums: Array) -> Array:
        return np.asarray(logsumexp(self.terms(sums), axis=1))

    def terms(self, sums: Array) -> Array:
        return np.asarray(np.column_stack([sums @ self.weights.T, np.zeros(len(sums))]) + self.log_shares)


def summed(windows: list[Array], keyframe_weight: float) -> Array:
    return np.array([window[0] + keyframe_weight * window[1:].sum(axis=0) for window in windows], float)


def fit_tracking(tracks: list[Tracked], keyframe_weight: float) -> TrackingModel:
    sums = summed([each.right for each in tracks] + [each.wrong for each in tracks], keyframe_weight)
    signs = np.repeat([1.0, -1.0], len(tracks))
    counts = np.repeat([math.exp(_PRIOR), 1.0], len(tracks))

    def loss(parameters: Array) -> tuple[float, Array]:
        model = _model(parameters)
        margins = signs * (model.evidence(sums) + _PRIOR)
        by_evidence = -counts * signs * expit(-margins)
        by_terms = softmax(model.terms(sums), axis=1) * by_evidence[:, None]
        by_weights = by_terms[:, :STATES].T @ sums + _RIDGE * model.weights
        by_shares = by_terms.sum(axis=0) - by_evidence.sum() * np.exp(model.log_shares)
        value = counts @ np.logaddexp(0, -margins) + _RIDGE * (model.weights**2).sum() / 2
        return value, np.append(by_weights, by_shares)

    bounds = [list(SIGNS) for _ in range(STATES)]
    bounds[_OBSTRUCTED][IN_THE_OPEN : UNMAPPED + 1] = [(0.0, 0.0)] * 3
    for state in bounds:  # in an open hall, a pose that is wrong for good would gain by this at every step
        state[EMPTY] = (0.0, 0.0)
    flat = (
        [bound for state in bounds for bound in state]
        + [(0.0, 0.0)]
        + [(None, None)] * (STATES - 1)
        + [(_LEAST_USELESS, None)]
    )
    return _model(minimize(loss, np.append(_START, [0, -2, -3, -6]), jac=True, method="L-BFGS-B", bounds=flat).x)


def _model(parameters: Array) -> TrackingModel:
    weights, shares = np.split(parameters, [STATES * COLUMNS])
    return TrackingModel(weights.reshape(STATES, COLUMNS), log_softmax(shares))
