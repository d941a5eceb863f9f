"""Fits the wheels' motion to the lidar's: two scales, the veer, the stamps' delay and the lidar's mount.

The lidar's path is the more exact one, so it predicts what the wheels should read over windows of 1.5 s. Predicting the
other way would take the wheels' noise for a variety of motion, and claim to know what the drive cannot tell.

Large products avoid `@`, for which BLAS would wake threads that then spin.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.drive import Paths, rotations
from pf_localization.geometry import Array, Pose, wrap

NAMES = ("distance_scale", "turn_scale", "veer", "scan_delay", "mount_x", "mount_y", "mount_yaw")
_PLAUSIBLE = np.array([1.0, 1.0, 0.5, 30.0, 1.0, 1.0, 10.0])  # deviations of a prior that only keeps the fit defined
_UNMODELLED = np.array([0.002, 0.003, 0.001, 0.004, 0.003, 0.003, 0.002])  # deviations that no length of drive lowers
_TELLING = np.array([0.05, 0.07, 0.04, 0.06, 0.08, 0.08, 0.05])  # a larger deviation tells nothing, bar a gross fault

DEAD = 0.25  # a scale below this is no matter of calibration

_WINDOW, _STRIDE, _BLOCK = 1.5, 0.3, 6.0  # seconds; errors in different blocks count as independent
_LONGEST_DELAY, _LEEWAY = 30.0, 0.4  # seconds
_BLUR = np.linspace(-0.3, 0.3, 9)  # seconds around each end of a window
_BLUR_WEIGHTS = np.hanning(11)[1:-1] / np.hanning(11).sum()
_FEWEST_WINDOWS = 10
_LEAST_TRAVEL, _LEAST_TURN = 1.0, 1.0  # metres and radians
_ITERATIONS = 14
_OUTLIER = 3.0  # deviations at which a window's weight is halved


class Measurement(NamedTuple):
    value: float
    sigma: float


Calibration = dict[str, Measurement | None]  # by NAMES; None where the drive cannot tell


def calibrating(paths: Paths, mount: Pose, caution: float = 1.0) -> Generator[Calibration | None, None, None]:
    """Yields None after each small share of the work, and the result last.

    `mount` is the base_from_sensor by which the lidar's path was worked out. `caution` multiplies the motion needed.
    """
    ideal = np.array([1.0, 1.0, 0.0, 0.0, *mount])
    delay = _rough_delay(paths)
    yield None
    windows = _Windows(paths, mount, delay)
    if len(windows.starts) < _FEWEST_WINDOWS:
        yield dict.fromkeys(NAMES)
        return
    values = windows.rough_values()
    for iteration in range(_ITERATIONS):
        yield None
        errors, slopes = windows.linearize(values, lenience=max(4.0 - iteration, 1.0))
        information = np.einsum("wci,wcj->ij", slopes, slopes) + np.diag(_PLAUSIBLE**-2)
        change = np.linalg.solve(information, np.einsum("wci,wc->i", slopes, errors) + (ideal - values) / _PLAUSIBLE**2)
        values = values + np.clip(change, -0.2, 0.2)
        if iteration > 3 and (np.abs(change) < _UNMODELLED / 10).all():
            break
    sigmas = np.hypot(_deviations(errors, slopes, information, windows.blocks), _UNMODELLED)
    off = np.abs(np.append((values - ideal)[:6], wrap(values[6] - ideal[6])))
    told = windows.exercised(caution) & ((sigmas <= _TELLING) | (off > 5 * sigmas))
    if (told[:2] & (values[:2] < DEAD)).any():  # the rest was fitted to nothing
        told[2:] = False
    values[6] = wrap(values[6])
    yield {name: Measurement(float(values[i]), float(sigmas[i])) if told[i] else None for i, name in enumerate(NAMES)}


class _Windows:
    """The spans of time in which the robot moved and no step is missing."""

    def __init__(self, paths: Paths, mount: Pose, delay: float) -> None:
        self._paths, self._mount, self._delay = paths, mount, delay
        self.starts, self.ends = _spans(paths, min(delay, 0.0) - _LEEWAY, max(delay, 0.0) + _LEEWAY)
        self._wheels = self._blurred_steps(paths.wheels, paths.wheels_yaw, 0.0)
        first, last = (np.searchsorted(paths.times, paths.times[rows] + delay) for rows in (self.starts, self.ends))
        self._lidar = _steps(paths.lidar, paths.lidar_yaw, first, last)
        self._spread = paths.spread[last] - paths.spread[first]
        self._first = first
        self.blocks = np.unique(paths.times[self.starts] // _BLOCK, return_inverse=True)[1]

    def rough_values(self) -> Array:
        """Near enough for Gauss-Newton, even with a lidar that faces backwards."""
        wheels, lidar = (steps[:, 0] + 1j * steps[:, 1] for steps in (self._wheels, self._lidar))
        straight = (np.abs(lidar) > 0.1) & (np.abs(self._lidar[:, 2]) < np.abs(lidar)) & (wheels != 0)
        turning = np.abs(self._lidar[:, 2]) > 0.2
        ratios = wheels[straight] / lidar[straight] if straight.sum() > 2 else np.ones(1)
        turn = np.median(self._wheels[turning, 2] / self._lidar[turning, 2]) if turning.sum() > 2 else 1.0
        x, y, yaw = self._mount
        yaw += cmath.phase(np.sum(ratios / np.abs(ratios)))
        return np.array([np.median(np.abs(ratios)), turn, 0.0, self._delay, x, y, yaw])

    def exercised(self, caution: float) -> Array:
        """For each of NAMES, whether the robot made the kind of motion that shows it."""
        distance, turn = np.hypot(*self._lidar[:, :2].T), np.abs(self._lidar[:, 2])
        share = np.diff(self._paths.times[self.starts], prepend=-math.inf).clip(max=2 * _STRIDE) / _WINDOW
        drove = share @ (distance * (distance > 0.1)) >= caution * _LEAST_TRAVEL
        turned = share @ (turn * (turn > 0.15)) >= caution * _LEAST_TURN
        return np.array([drove, turned, drove, turned, turned and drove, turned and drove, drove])

    def linearize(self, values: Array, lenience: float) -> tuple[Array, Array]:
        """The (n, 3) errors and their (n, 3, 7) slopes, whitened, and weighted by Cauchy's rule."""
        predicted = self._predict(values)
        nudges = np.diag([1e-5, 1e-5, 1e-5, 0.08, 1e-5, 1e-5, 1e-5])  # the delay's reaches over the scans' noise
        slopes = [(self._predict(values + nudge) - predicted) / nudge.sum() for nudge in nudges]
        slopes[3] = (slopes[3] + (predicted - self._predict(values - nudges[3])) / nudges[3].sum()) / 2
        whiten = self._whitening(values)
        errors = np.einsum("wij,wj->wi", whiten, self._wheels - predicted)
        noise = np.maximum(np.percentile(np.abs(errors), 68, axis=0), 0.1)
        weights = 1 / np.sqrt(1 + np.mean((errors / noise) ** 2, axis=1) * 3 / (_OUTLIER * lenience) ** 2)
        scale = weights[:, None] / noise
        return errors * scale, whiten @ np.stack(slopes, axis=-1) * scale[:, :, None]

    def _predict(self, values: Array) -> Array:
        distance, turn, veer, delay, x, y, yaw = values.tolist()
        paths = self._paths
        heading = paths.lidar_yaw + self._mount[2] - yaw
        sensor = paths.lidar + complex(*self._mount[:2]) * np.exp(1j * paths.lidar_yaw)
        moves = np.diff(sensor - complex(x, y) * np.exp(1j * heading), prepend=0)
        moves *= np.exp(-1j * _midway(heading))
        believed = turn * heading + veer * np.cumsum(moves.real)
        path = np.cumsum(distance * moves * np.exp(1j * _midway(believed)))
        return self._blurred_steps(path, believed, delay)

    def _blurred_steps(self, positions: Array, yaws: Array, delay: float) -> Array:
        """Noise is least halfway between two scans, so without a blur the delay would settle there."""
        times, rows = self._paths.times, np.arange(len(self.starts))
        taps = times[np.concatenate([self.starts, self.ends])][:, None] + (delay + _BLUR)
        positions, yaws = ((np.interp(taps, times, each) * _BLUR_WEIGHTS).sum(axis=1) for each in (positions, yaws))
        return _steps(positions, yaws, rows, rows + len(rows))

    def _whitening(self, values: Array) -> Array:
        """The lidar's own uncertainty, and typical wheels', whose size the errors then correct."""
        base_from_path = rotations(values[6] - self._mount[2] - self._paths.lidar_yaw[self._first])
        covariances = base_from_path @ self._spread @ base_from_path.transpose(0, 2, 1)
        distance, turn = np.hypot(*self._lidar[:, :2].T), np.abs(self._lidar[:, 2])
        along = 0.005 + 0.02 * distance + 0.01 * turn
        covariances[:, [0, 1, 2], [0, 1, 2]] += np.column_stack([along, along, 0.005 + 0.02 * (distance + turn)]) ** 2
        return np.linalg.inv(np.linalg.cholesky(covariances))


def _spans(paths: Paths, before: float, after: float) -> tuple[Array, Array]:
    """The rows at which windows start and end. Each may be shifted by `before` to `after` seconds."""
    times = paths.times
    starts = np.unique(times // _STRIDE, return_index=True)[1]
    ends = np.searchsorted(times, times[starts] + _WINDOW)
    starts, ends = starts[ends < len(times)], ends[ends < len(times)]
    first, last = np.searchsorted(times, times[starts] + before) - 1, np.searchsorted(times, times[ends] + after)
    whole = (first >= 0) & (last < len(times))
    whole[whole] = paths.breaks[first[whole]] == paths.breaks[last[whole]]
    moved = np.abs(_steps(paths.lidar, paths.lidar_yaw, starts, ends)).max(axis=1, initial=0) > 0.05
    return starts[whole & moved], ends[whole & moved]


def _rough_delay(paths: Paths) -> float:
    """The shift at which the two headings change most alike. Of two that are nearly as good, the smaller."""
    starts, ends = (rows[:: 1 + len(rows) // 400] for rows in _spans(paths, 0.0, 0.0))
    wheels = paths.wheels_yaw[ends] - paths.wheels_yaw[starts]
    delays = np.arange(-_LONGEST_DELAY, _LONGEST_DELAY + 0.01, 0.2)
    early, late = (
        np.interp(paths.times[rows] + delays[:, None], paths.times, paths.lidar_yaw) for rows in (starts, ends)
    )
    lidar = late - early
    likeness = np.abs(np.sum(lidar * wheels, axis=1)) / np.sqrt(np.sum(lidar**2, axis=1) * np.sum(wheels**2) + 1e-18)
    return float(delays[np.argmax(likeness - 0.05 * np.log1p(np.abs(delays)))])


def _steps(positions: Array, yaws: Array, starts: Array, ends: Array) -> Array:
    moves = (positions[ends] - positions[starts]) * np.exp(-1j * yaws[starts])
    return np.column_stack([moves.real, moves.imag, yaws[ends] - yaws[starts]])


def _midway(yaws: Array) -> Array:
    return yaws - np.diff(yaws, prepend=yaws[0]) / 2


def _deviations(errors: Array, slopes: Array, information: Array, blocks: Array) -> Array:
    """The larger of the jackknife's, which leaves out each block in turn, and the fit's own."""
    pulls, shares = np.zeros((blocks.max() + 1, 7)), np.zeros((blocks.max() + 1, 7, 7))
    np.add.at(pulls, blocks, np.einsum("wci,wc->wi", slopes, errors))
    np.add.at(shares, blocks, slopes.transpose(0, 2, 1) @ slopes)
    shifts = np.linalg.solve(information - shares, (pulls - pulls.mean(axis=0))[:, :, None])[:, :, 0]
    weights = np.einsum("bii->bi", shares) + 1e-12
    telling = weights.sum(axis=0) ** 2 / np.sum(weights**2, axis=0)  # how many blocks bear on each value, in effect
    jackknife = np.sum(shifts**2, axis=0) * (1 + 3 / np.maximum(telling - 1, 0.5))  # few, and it is unsure itself
    return np.sqrt(np.maximum(jackknife, np.diag(np.linalg.inv(information)) * _WINDOW / _STRIDE))
