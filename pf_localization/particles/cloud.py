"""The weighted cloud, laid out so that every loop over it vectorises."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, wrap
from pf_localization.jit import helper, kernel
from pf_localization.particles.place import scatter

X, Y, YAW, COS, SIN = range(5)  # the rows of Particles.state
_LEAST_LOG_WEIGHT = -40.0  # below the best; keeps weights and their squares clear of slow subnormal numbers
_F = np.float32


class Particles:
    """`state` is float32 with one column a particle. Its x and y count from `origin`, so UTM maps lose nothing."""

    def __init__(self, poses: Array) -> None:
        self.origin = (float(poses[0, 0]), float(poses[0, 1]))
        self._start_with(self._state_of(poses))

    def __len__(self) -> int:
        return len(self.weights)

    def poses(self) -> Array:
        """(n, 3), in the map frame."""
        return np.asarray(self.state[:3].T + np.array([*self.origin, 0.0]), order="C")

    def pose(self, index: int) -> Pose:
        x, y, yaw = self.state[:3, index].tolist()
        return x + self.origin[0], y + self.origin[1], yaw

    def scatter(self, centre: Pose) -> Array:
        """The whole cloud's 3x3 second moment about a pose."""
        return scatter(self.poses(), self.weights, centre)

    def move(self, steps: Array) -> None:
        """Moves each particle by its own column of float32 (forward, left, turn), taken in its own frame."""
        _move(self.state, steps)

    def shift(self, dx: float, dy: float, turn: float) -> None:
        """Adds the same map-frame offset to every particle."""
        self.origin = (self.origin[0] + dx, self.origin[1] + dy)
        steps = np.zeros((3, len(self)), np.float32)
        steps[2] = turn
        self.move(steps)

    def weigh(self, log_likelihoods: Array) -> float:
        """Multiplies the weights in log space, and returns the log of the cloud's mean likelihood."""
        self._log_weights += log_likelihoods
        peak = float(self._log_weights[self._log_weights.argmax()])
        if not math.isfinite(peak):  # every particle is impossible, which tells none from another
            self._start_with(self.state)
            return -math.inf
        log_total, self.effective_share = _normalise(self._log_weights, peak, self.weights)
        return peak + log_total

    def copies(self, indices: Array) -> Particles:
        """A new cloud of equally weighted copies of these particles."""
        cloud, state = object.__new__(Particles), np.empty((5, len(indices)), np.float32)
        _gather(self.state, indices, state)
        cloud.origin = self.origin
        cloud._start_with(state)
        return cloud

    def replace(self, indices: Array, poses: Array) -> None:
        """Moves these particles to new poses in the map frame. They keep their weights."""
        self.state[:, indices] = self._state_of(poses)

    def _state_of(self, poses: Array) -> Array:
        x, y, yaw = poses.T
        return np.array([x - self.origin[0], y - self.origin[1], wrap(yaw), np.cos(yaw), np.sin(yaw)], np.float32)

    def _start_with(self, state: Array) -> None:
        count = state.shape[1]
        self.state = state
        self.weights: Array = np.empty(count, np.float32)  # they sum to 1
        self.weights.fill(1 / count)
        self.effective_share = 1.0  # the effective sample size over the count
        self._log_weights: Array = np.empty(count, np.float32)
        self._log_weights.fill(-math.log(count))


@helper
def _heading(angle: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    """The wrapped angle, its cosine and its sine, to 1e-6. Calls to libm would stop loops from vectorising."""
    angle -= _F(math.tau) * np.floor(angle * _F(1 / math.tau) + _F(0.5))
    half = min(max(angle * _F(0.5), _F(-1.6)), _F(1.6))
    h2 = half * half
    sin = _F(1 / 120) + h2 * (_F(-1 / 5040) + h2 * (_F(1 / 362880) + h2 * _F(-1 / 39916800)))
    sin = half * (_F(1) + h2 * (_F(-1 / 6) + h2 * sin))
    cos = _F(1 / 24) + h2 * (_F(-1 / 720) + h2 * (_F(1 / 40320) + h2 * _F(-1 / 3628800)))
    cos = _F(1) + h2 * (_F(-1 / 2) + h2 * cos)
    return half + half, _F(1) - _F(2) * sin * sin, _F(2) * sin * cos


@kernel
def _move(state: Array, steps: Array) -> None:
    x, y, yaw, cos, sin = state[X], state[Y], state[YAW], state[COS], state[SIN]
    forward, left, turn = steps[0], steps[1], steps[2]
    for i in range(len(x)):
        x[i] += cos[i] * forward[i] - sin[i] * left[i]
        y[i] += sin[i] * forward[i] + cos[i] * left[i]
    for i in range(len(x)):
        yaw[i], cos[i], sin[i] = _heading(yaw[i] + turn[i])


@helper
def _exp(x: np.float32) -> np.float32:
    """To 1e-5 of its value from _LEAST_LOG_WEIGHT to 0, as the 64th power of a short series, which vectorises."""
    y = x / 64.0
    tail = 1 / 120 + y * (1 / 720 + y * (1 / 5040 + y / 40320))
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * tail))))
    for _ in range(6):
        y *= y
    return _F(y)


@kernel
def _normalise(log_weights: Array, peak: float, weights: Array) -> tuple[float, float]:
    """Makes both sum to 1. Returns the log of their former sum, less the peak, and their effective share."""
    total, squares = 0.0, 0.0
    for i in range(len(weights)):
        below = log_weights[i] - _F(peak)
        log_weights[i] = below if below > _F(_LEAST_LOG_WEIGHT) else _F(_LEAST_LOG_WEIGHT)
        weights[i] = _exp(log_weights[i])
        total += weights[i]
        squares += weights[i] * weights[i]
    log_total = math.log(total)
    for i in range(len(weights)):
        weights[i] *= _F(1 / total)
        log_weights[i] -= _F(log_total)
    return log_total, min(total * total / (squares * len(weights)), 1.0)


@kernel
def _gather(state: Array, indices: Array, kept: Array) -> None:
    for row in range(5):
        source, target = state[row], kept[row]
        for i in range(len(indices)):
            target[i] = source[np.uint32(indices[i])]
