"""Fits the wheels' motion to the lidar's: two scales, the veer, the stamps' delay and the lidar's mount.

The model: if the base truly moves by a distance d and turns by θ, odometry reports distance_scale · d and
turn_scale · θ + veer · d, and does so scan_delay seconds away from the scan's stamp. The base's true path is the
lidar's, less the mount. This is the calibration of odometry and sensor pose in one, with a delay added.

The lidar's path is the more exact one, so it predicts what the wheels should read over windows of 1.5 s. Predicting the
other way would take the wheels' noise for a variety of motion, and claim to know what the drive cannot tell. The fit is
Gauss-Newton with Cauchy weights, and its deviations come from a jackknife over blocks of time.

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
_SCALES = slice(0, 2)
_DELAY = NAMES.index("scan_delay")
_YAW = NAMES.index("mount_yaw")

# One entry for each of NAMES, in its unit.
_PRIOR_SIGMAS = np.array([1.0, 1.0, 0.5, 30.0, 1.0, 1.0, 10.0])  # wide: the prior only keeps the fit defined
_LEAST_SIGMAS = np.array([0.002, 0.003, 0.001, 0.004, 0.003, 0.003, 0.002])  # what the model leaves out
_USEFUL_SIGMAS = np.array([0.05, 0.07, 0.04, 0.06, 0.08, 0.08, 0.05])  # a larger one shows only a gross fault
_NUDGES = np.array([1e-5, 1e-5, 1e-5, 0.08, 1e-5, 1e-5, 1e-5])  # for slopes; the delay's reaches over the scans' noise

DEAD = 0.25  # a scale below this is no matter of calibration

_WINDOW = 1.5  # seconds
_STRIDE = 0.3  # seconds between the starts of two windows
_BLOCK = 6.0  # seconds; errors in different blocks count as independent
_LONGEST_DELAY = 30.0  # seconds
_DELAY_STEP = 0.2  # seconds between the delays that are tried first
_LEEWAY = 0.4  # seconds by which the fit may move that first delay
_BLUR = np.linspace(-0.3, 0.3, 9)  # seconds around each end of a window
_BLUR_WEIGHTS = np.hanning(11)[1:-1] / np.hanning(11).sum()
_FEWEST_WINDOWS = 10
_LEAST_TRAVEL = 1.0  # metres in all
_LEAST_TURN = 1.0  # radians in all
_MOVING = 0.05  # metres or radians in a window
_DRIVING = 0.1  # metres in a window
_TURNING = 0.15  # radians in a window
_ITERATIONS = 14
_LARGEST_CHANGE = 0.2  # of any value, in one iteration
_OUTLIER = 3.0  # deviations at which a window's weight is halved
_GROSS = 5.0  # deviations from the ideal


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
        information = np.einsum("wci,wcj->ij", slopes, slopes) + np.diag(_PRIOR_SIGMAS**-2)
        gradient = np.einsum("wci,wc->i", slopes, errors) + (ideal - values) / _PRIOR_SIGMAS**2
        change = np.linalg.solve(information, gradient)
        values = values + np.clip(change, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        if iteration > 3 and (np.abs(change) < _LEAST_SIGMAS / 10).all():
            break

    sigmas = np.hypot(_deviations(errors, slopes, information, windows.blocks), _LEAST_SIGMAS)
    values[_YAW] = wrap(values[_YAW])
    known = windows.exercised(caution) & _is_informative(values, sigmas, ideal)
    if (known[_SCALES] & (values[_SCALES] < DEAD)).any():  # the rest was fitted to nothing
        known[_SCALES.stop :] = False
    yield {name: Measurement(float(values[i]), float(sigmas[i])) if known[i] else None for i, name in enumerate(NAMES)}


def _is_informative(values: Array, sigmas: Array, ideal: Array) -> Array:
    errors = values - ideal
    errors[_YAW] = wrap(errors[_YAW])
    return (sigmas <= _USEFUL_SIGMAS) | (np.abs(errors) > _GROSS * sigmas)


class _Windows:
    """The spans of time in which the robot moved and no step is missing."""

    def __init__(self, paths: Paths, mount: Pose, delay: float) -> None:
        self._paths = paths
        self._mount = mount
        self._delay = delay
        self.starts, self.ends = _spans(paths, min(delay, 0.0) - _LEEWAY, max(delay, 0.0) + _LEEWAY)
        self.blocks = np.unique(paths.times[self.starts] // _BLOCK, return_inverse=True)[1]
        self._wheels = self._blurred_steps(paths.wheels, paths.wheels_yaw, 0.0)

        first = np.searchsorted(paths.times, paths.times[self.starts] + delay)
        last = np.searchsorted(paths.times, paths.times[self.ends] + delay)
        self._lidar = _steps(paths.lidar, paths.lidar_yaw, first, last)
        self._lidar_covariances = paths.spread[last] - paths.spread[first]
        self._first_yaws = paths.lidar_yaw[first]
        self._distances = np.hypot(self._lidar[:, 0], self._lidar[:, 1])
        self._turns = np.abs(self._lidar[:, 2])

    def rough_values(self) -> Array:
        """Near enough for Gauss-Newton, even with a lidar that faces backwards."""
        wheels = self._wheels[:, 0] + 1j * self._wheels[:, 1]
        lidar = self._lidar[:, 0] + 1j * self._lidar[:, 1]
        straight = (self._distances > _DRIVING) & (self._turns < self._distances) & (wheels != 0)
        ratios = wheels[straight] / lidar[straight] if straight.sum() > 2 else np.ones(1)
        distance_scale = np.median(np.abs(ratios))

        turning = self._turns > 0.2
        turn_scale = np.median(self._wheels[turning, 2] / self._lidar[turning, 2]) if turning.sum() > 2 else 1.0
        x, y, yaw = self._mount
        yaw += cmath.phase(np.sum(ratios / np.abs(ratios)))
        return np.array([distance_scale, turn_scale, 0.0, self._delay, x, y, yaw])

    def exercised(self, caution: float) -> Array:
        """For each of NAMES, whether the robot made the kind of motion that shows it."""
        seconds = np.diff(self._paths.times[self.starts], prepend=-math.inf).clip(max=2 * _STRIDE)
        shares = seconds / _WINDOW  # of each window, that the one before does not cover
        drove = np.sum(shares * self._distances, where=self._distances > _DRIVING) >= caution * _LEAST_TRAVEL
        turned = np.sum(shares * self._turns, where=self._turns > _TURNING) >= caution * _LEAST_TURN
        both = drove and turned
        return np.array([drove, turned, drove, turned, both, both, drove])

    def linearize(self, values: Array, lenience: float) -> tuple[Array, Array]:
        """The (n, 3) errors and their (n, 3, 7) slopes, whitened, and weighted by Cauchy's rule."""
        predicted = self._predict(values)
        nudges = np.diag(_NUDGES)
        slopes = [(self._predict(values + nudge) - predicted) / nudge.sum() for nudge in nudges]
        backwards = (predicted - self._predict(values - nudges[_DELAY])) / _NUDGES[_DELAY]
        slopes[_DELAY] = (slopes[_DELAY] + backwards) / 2

        whiten = self._whitening(values[_YAW])
        errors = np.einsum("wij,wj->wi", whiten, self._wheels - predicted)
        noise = np.maximum(np.percentile(np.abs(errors), 68, axis=0), 0.1)
        squares = np.sum((errors / noise) ** 2, axis=1)
        weights = 1 / np.sqrt(1 + squares / (_OUTLIER * lenience) ** 2)
        scale = weights[:, None] / noise
        return errors * scale, whiten @ np.stack(slopes, axis=-1) * scale[:, :, None]

    def _predict(self, values: Array) -> Array:
        """What the wheels would report over each window."""
        distance_scale, turn_scale, veer, delay, x, y, yaw = values.tolist()
        paths = self._paths
        sensor = paths.lidar + complex(*self._mount[:2]) * np.exp(1j * paths.lidar_yaw)
        heading = paths.lidar_yaw + self._mount[2] - yaw
        base = sensor - complex(x, y) * np.exp(1j * heading)
        moves = np.diff(base, prepend=0) * np.exp(-1j * _midway(heading))

        reported_heading = turn_scale * heading + veer * np.cumsum(moves.real)
        reported_path = np.cumsum(distance_scale * moves * np.exp(1j * _midway(reported_heading)))
        return self._blurred_steps(reported_path, reported_heading, delay)

    def _blurred_steps(self, positions: Array, yaws: Array, delay: float) -> Array:
        """Noise is least halfway between two scans, so without a blur the delay would settle there."""
        times = self._paths.times
        taps = times[np.concatenate([self.starts, self.ends])][:, None] + (delay + _BLUR)
        blurred_positions = (np.interp(taps, times, positions) * _BLUR_WEIGHTS).sum(axis=1)
        blurred_yaws = (np.interp(taps, times, yaws) * _BLUR_WEIGHTS).sum(axis=1)
        rows = np.arange(len(self.starts))
        return _steps(blurred_positions, blurred_yaws, rows, rows + len(rows))

    def _whitening(self, mount_yaw: float) -> Array:
        """By the lidar's own uncertainty and that of typical wheels, whose size the errors then correct."""
        base_from_path = rotations(mount_yaw - self._mount[2] - self._first_yaws)
        covariances = base_from_path @ self._lidar_covariances @ base_from_path.transpose(0, 2, 1)
        position_sigmas = 0.005 + 0.02 * self._distances + 0.01 * self._turns
        heading_sigmas = 0.005 + 0.02 * (self._distances + self._turns)
        covariances[:, [0, 1, 2], [0, 1, 2]] += np.column_stack([position_sigmas, position_sigmas, heading_sigmas]) ** 2
        return np.linalg.inv(np.linalg.cholesky(covariances))


def _spans(paths: Paths, before: float, after: float) -> tuple[Array, Array]:
    """The rows at which windows start and end. Each may be shifted by `before` to `after` seconds."""
    times = paths.times
    starts = np.unique(times // _STRIDE, return_index=True)[1]
    ends = np.searchsorted(times, times[starts] + _WINDOW)
    starts = starts[ends < len(times)]
    ends = ends[ends < len(times)]

    first = np.searchsorted(times, times[starts] + before) - 1
    last = np.searchsorted(times, times[ends] + after)
    whole = (first >= 0) & (last < len(times))
    whole[whole] = paths.breaks[first[whole]] == paths.breaks[last[whole]]
    moved = np.abs(_steps(paths.lidar, paths.lidar_yaw, starts, ends)).max(axis=1, initial=0) > _MOVING
    return starts[whole & moved], ends[whole & moved]


def _rough_delay(paths: Paths) -> float:
    """The shift at which the two headings change most alike. Of two that are nearly as good, the smaller."""
    starts, ends = _spans(paths, 0.0, 0.0)
    stride = 1 + len(starts) // 400
    starts = starts[::stride]
    ends = ends[::stride]
    wheels = paths.wheels_yaw[ends] - paths.wheels_yaw[starts]

    delays = np.arange(-_LONGEST_DELAY, _LONGEST_DELAY + 0.01, _DELAY_STEP)
    early = np.interp(paths.times[starts] + delays[:, None], paths.times, paths.lidar_yaw)
    late = np.interp(paths.times[ends] + delays[:, None], paths.times, paths.lidar_yaw)
    lidar = late - early
    norms = np.sqrt(np.sum(lidar**2, axis=1) * np.sum(wheels**2) + 1e-18)
    correlations = np.abs(np.sum(lidar * wheels, axis=1)) / norms
    return float(delays[np.argmax(correlations - 0.05 * np.log1p(np.abs(delays)))])


def _steps(positions: Array, yaws: Array, starts: Array, ends: Array) -> Array:
    moves = (positions[ends] - positions[starts]) * np.exp(-1j * yaws[starts])
    return np.column_stack([moves.real, moves.imag, yaws[ends] - yaws[starts]])


def _midway(yaws: Array) -> Array:
    return yaws - np.diff(yaws, prepend=yaws[0]) / 2


def _deviations(errors: Array, slopes: Array, information: Array, blocks: Array) -> Array:
    """The larger of the jackknife's, which leaves out each block in turn, and the fit's own."""
    gradients = np.zeros((blocks.max() + 1, len(NAMES)))
    np.add.at(gradients, blocks, np.einsum("wci,wc->wi", slopes, errors))
    informations = np.zeros((*gradients.shape, len(NAMES)))
    np.add.at(informations, blocks, slopes.transpose(0, 2, 1) @ slopes)
    centred = gradients - gradients.mean(axis=0)
    shifts = np.linalg.solve(information - informations, centred[:, :, None])[:, :, 0]

    weights = np.einsum("bii->bi", informations) + 1e-12
    effective_blocks = weights.sum(axis=0) ** 2 / np.sum(weights**2, axis=0)
    inflation = 1 + 3 / np.maximum(effective_blocks - 1, 0.5)  # with few blocks, the jackknife is unsure itself
    jackknife = np.sum(shifts**2, axis=0) * inflation
    fitted = np.diag(np.linalg.inv(information)) * _WINDOW / _STRIDE  # the windows overlap
    return np.sqrt(np.maximum(jackknife, fitted))
