"""Fits the evidence for a place that a search has picked, by maximum likelihood.

The likelihood is that of a softmax over a search's candidates and "none of them", as `trust/rivals.py` forms it. That
fixes only differences of evidence. Single scans from right and wrong poses fix its zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logsumexp, softmax

from benchmarks.fitting.places import CANDIDATES, SIGNS, Searched, Tracked
from pf_localization.geometry import Array
from pf_localization.sensors.laser.evidence import COLUMNS
from pf_localization.trust.rivals import HOPELESS

_STATES = 2  # that have weights. In a third, the scan says nothing
_SCAN_WEIGHT = 0.5  # of a single scan, beside a whole search
_RIDGE = 0.1
_FAR_BEHIND = -1e3  # log-odds that fill the row of a search with few candidates
_START = np.array(
    [
        [0.2, 2.0, 0.7, -6.0, -3.5, -3.5, 0.0, -2.0, -0.2, 0.1],  # as mapped
        [0.1, 1.4, 0.6, -0.7, 0.0, -0.1, -0.8, -1.3, -0.6, 0.1],  # changed
    ]
)


class SearchModel(NamedTuple):
    weights: Array  # (_STATES, COLUMNS)
    log_shares: Array  # of each state
    keyframe_weight: float
    runner_up_weight: float
    least_none: float

    def terms(self, tallies: Array) -> Array:
        return np.asarray(np.column_stack([tallies @ self.weights.T, np.zeros(len(tallies))]) + self.log_shares)


class Searches:
    """Many, with a row of `tallies` for each frame of each candidate."""

    def __init__(self, searches: list[Searched]) -> None:
        self.tallies = np.concatenate([each.tallies.reshape(-1, COLUMNS) for each in searches]).astype(float)
        indices = [np.indices(each.tallies.shape[:2]).reshape(2, -1) for each in searches]
        self.owners = np.concatenate([i * CANDIDATES + index[0] for i, index in enumerate(indices)])
        self.is_keyframe = np.concatenate([index[1] > 0 for index in indices])
        self.right = np.array([np.pad(each.right, (0, CANDIDATES - len(each.right))) for each in searches])
        self.found = self.right.any(axis=1)
        self.priors = np.full(self.right.shape, _FAR_BEHIND)
        for row, each in zip(self.priors, searches, strict=True):
            row[: len(each.right)] = -each.places

    def log_odds(self, model: SearchModel, evidence: Array) -> tuple[Array, Array]:
        """Of each candidate and, last, of none. Also the index of each search's runner-up."""
        weighted = evidence * np.where(self.is_keyframe, model.keyframe_weight, 1.0)
        odds = self.priors + np.bincount(self.owners, weighted, self.priors.size).reshape(self.priors.shape)
        runner_up = np.argsort(-odds, axis=1)[:, 1]
        none = np.logaddexp(model.runner_up_weight * _runner_up_odds(odds, runner_up), model.least_none)
        return np.column_stack([odds, none]), runner_up

    def best_guesses(self, model: SearchModel) -> tuple[Array, Array]:
        """The probability of each search's best candidate, and whether it is right."""
        odds, _ = self.log_odds(model, logsumexp(model.terms(self.tallies), axis=1))
        shares = softmax(odds, axis=1)[:, :-1]
        right = self.right[np.arange(len(shares)), shares.argmax(axis=1)]
        return np.where(right, (shares * self.right).sum(axis=1), shares.max(axis=1)), right


def fit_search(searches: list[Searched], tracks: list[Tracked]) -> SearchModel:
    data = Searches(searches)
    scans = np.array([each.right[0] for each in tracks] + [each.wrong[0] for each in tracks], float)
    signs = np.repeat([1.0, -1.0], len(tracks))

    def loss(parameters: Array) -> tuple[float, Array]:
        model = _model(parameters)
        of_searches, by_searches = _search_loss(model, data)
        margins = signs * logsumexp(model.terms(scans), axis=1)
        by_scans = _by_evidence(model, scans, -_SCAN_WEIGHT * signs * expit(-margins))
        value = of_searches + _SCAN_WEIGHT * np.logaddexp(0, -margins).sum() + _RIDGE * (model.weights**2).sum() / 2
        gradient = by_searches + np.append(by_scans, np.zeros(3))
        gradient[: model.weights.size] += _RIDGE * model.weights.ravel()
        return value, gradient

    start = np.append(_START, [0.0, -2.0, -8.0, 0.3, 0.7, -11.0])
    bounds = [*SIGNS * _STATES, *[(None, None)] * (_STATES + 1), (0.0, 0.9), (0.0, 1.0), (None, None)]
    return _model(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 200}).x)


def _model(parameters: Array) -> SearchModel:
    weights, shares, rest = np.split(parameters, [_STATES * COLUMNS, -3])
    return SearchModel(weights.reshape(_STATES, COLUMNS), log_softmax(shares), *rest.tolist())


def _runner_up_odds(odds: Array, runner_up: Array) -> Array:
    return np.asarray(np.maximum(odds[np.arange(len(odds)), runner_up], odds.max(axis=1) - HOPELESS))


def _search_loss(model: SearchModel, data: Searches) -> tuple[float, Array]:
    """Minus the log-likelihood, and its gradient by the chain rule."""
    evidence = logsumexp(model.terms(data.tallies), axis=1)
    odds, runner_up = data.log_odds(model, evidence)
    true_odds = np.where(np.column_stack([data.right, ~data.found]), odds, -np.inf)
    value = (logsumexp(odds, axis=1) - logsumexp(true_odds, axis=1)).sum()
    by_odds = softmax(odds, axis=1) - softmax(true_odds, axis=1)

    second = _runner_up_odds(odds[:, :-1], runner_up)
    by_least = by_odds[:, -1] * np.exp(model.least_none - odds[:, -1])
    by_chance = by_odds[:, -1] - by_least
    rows = np.arange(len(odds))
    source = np.where(second == odds[rows, runner_up], runner_up, odds[:, :-1].argmax(axis=1))
    by_odds[rows, source] += model.runner_up_weight * by_chance

    by_rows = by_odds[:, :-1].ravel()[data.owners]
    by_model = _by_evidence(model, data.tallies, by_rows * np.where(data.is_keyframe, model.keyframe_weight, 1.0))
    by_keyframe_weight = (by_rows * evidence)[data.is_keyframe].sum()
    return value, np.append(by_model, [by_keyframe_weight, by_chance @ second, by_least.sum()])


def _by_evidence(model: SearchModel, tallies: Array, by_rows: Array) -> Array:
    """Takes a gradient by each row's evidence to one by the weights and the shares."""
    by_terms = softmax(model.terms(tallies), axis=1) * by_rows[:, None]
    return np.append(by_terms[:, :_STATES].T @ tallies, by_terms.sum(axis=0) - by_rows.sum() * np.exp(model.log_shares))
