"""The Kalman update for a sensor whose errors repeat.

Multipath, or a tag that hangs a little off, gives fix after fix the same error, which no averaging removes. So a share
s of a fix's variance is taken to be common to all fixes, and to be in the estimate already. In units of the fix's
variance, an estimate of variance p then has the gain (p - s) / (p + 1 - 2s) (Bar-Shalom and Campo, 1986). It never
gets surer than s by fixes, and one that is surer by other means is left alone.
"""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array

_COMMON = 0.5  # an assumption, halfway between errors that never repeat and errors that always do
_MOST_TAKEN_BACK = 0.9  # of a covariance, in any direction; it must stay positive


def update(covariance: Array, jacobian: Array, innovation: Array, noise: Array) -> tuple[Array, Array]:
    """Returns what to add to the state, and what to take from its covariance."""
    whitening = np.linalg.inv(np.linalg.cholesky(noise))
    whitened = whitening @ jacobian
    variances, axes = np.linalg.eigh(whitened @ covariance @ whitened.T)
    variances = np.maximum(variances, _COMMON)
    own = variances - _COMMON
    gains = own / (own + 1 - _COMMON)
    regression = covariance @ whitened.T @ axes / variances  # of the state on what is measured along each axis
    shift = regression @ (gains * (axes.T @ whitening @ innovation))
    return shift, regression * (gains * own) @ regression.T


def at_the_fix(covariance: Array, drift: Array, jacobian: Array, noise: Array) -> tuple[Array, Array]:
    """The covariance and the noise for the update by a late fix, since which the odometry has added that drift.

    The drift has no bearing on the fix, so it is left out of the covariance. What a scan has already removed of it
    adds to the noise instead.
    """
    if not drift.any():
        return covariance, noise
    largest = np.linalg.eigvals(np.linalg.solve(covariance, drift)).real.max()
    share = _MOST_TAKEN_BACK / max(largest, _MOST_TAKEN_BACK)
    return covariance - share * drift, noise + (1 - share) * jacobian @ drift @ jacobian.T


def squared_size(innovation: Array, covariance: Array) -> float:
    """In deviations (Mahalanobis)."""
    return float(innovation @ np.linalg.solve(covariance, innovation))
