"""The motion that the wheels and the lidar each measured, kept in bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose

_STRETCH = 15.0  # seconds
_SHORTEST_STEP = 0.05  # seconds that a missing step counts for, at least
_LONGEST_STEP = 1.0  # seconds; over a longer one, nothing can be interpolated
_MOVED = 0.1  # metres or radians; a stretch with less is not kept
_UNKNOWN = np.eye(3)  # the information of a step that the scan says nothing about

# The columns of a step's row.
_SECONDS = 0
_WHEELS = slice(1, 4)
_LIDAR = slice(4, 7)
_INFORMATION = slice(7, 16)
_MISSING = 16
_COLUMNS = 17


class Paths(NamedTuple):
    """Both paths at each scan. Positions are complex numbers, and headings are not wrapped."""

    times: Array  # seconds from the start, with all pauses left out
    wheels: Array
    wheels_yaw: Array
    lidar: Array  # the base's path, if the lidar were where TF says
    lidar_yaw: Array
    spread: Array  # (n, 3, 3) the running sum of the covariances of the lidar's steps, in its path's frame
    breaks: Array  # the running count of steps that are missing


class _Stretch(NamedTuple):
    number: int  # in the order of time, counting those that were not kept
    rows: Array


class Drive:
    """Holds at most `stretches` of 15 s each: the latest ones, or else an even sample of all."""

    def __init__(self, stretches: int, *, latest: bool) -> None:
        self._most = stretches
        self._latest = latest
        self.clear()

    def clear(self) -> None:
        self.finished = 0  # stretches in which the robot moved, kept or not
        self._kept: list[_Stretch] = []
        self._stride = 1
        self._number = 0  # of the stretch under way
        self._rows: list[tuple[float, ...]] = []
        self._seconds = 0.0

    def add(self, seconds: float, wheels: Pose, lidar: Pose | None, information: Array | None) -> None:
        """One step between two scans, in the base's frame. `lidar` is None where the scans did not follow on."""
        if lidar is None or information is None or not 0 < seconds <= _LONGEST_STEP:
            row = _missing_step(min(max(seconds, _SHORTEST_STEP), _LONGEST_STEP))
        else:
            row = (seconds, *wheels, *lidar, *information.ravel().tolist(), 0.0)
        self._rows.append(row)
        self._seconds += row[_SECONDS]
        if self._seconds >= _STRETCH:
            self._finish_stretch()

    def paths(self) -> Paths:
        rows = self._all_rows()
        wheels, wheels_yaw = _integrate(rows[:, _WHEELS])
        lidar, lidar_yaw = _integrate(rows[:, _LIDAR])
        path_from_step = rotations(lidar_yaw)
        covariances = np.linalg.inv(rows[:, _INFORMATION].reshape(-1, 3, 3) + _UNKNOWN)
        spread = np.cumsum(path_from_step @ covariances @ path_from_step.transpose(0, 2, 1), axis=0)
        times = np.cumsum(rows[:, _SECONDS])
        return Paths(times, wheels, wheels_yaw, lidar, lidar_yaw, spread, np.cumsum(rows[:, _MISSING]))

    def _all_rows(self) -> Array:
        """With a missing step wherever a stretch was left out."""
        under_way = _Stretch(self._number, np.array(self._rows).reshape(-1, _COLUMNS))
        parts = [np.zeros((1, _COLUMNS))]
        expected = 0
        for stretch in [*self._kept, under_way]:
            if stretch.number != expected:
                parts.append(np.array([_missing_step(0.1)]))
            parts.append(stretch.rows)
            expected = stretch.number + 1
        return np.concatenate(parts)

    def _finish_stretch(self) -> None:
        rows = np.array(self._rows)
        both_paths = np.cumsum(rows[:, _WHEELS.start : _LIDAR.stop], axis=0)
        if np.abs(both_paths).max() >= _MOVED:
            if self.finished % self._stride == 0:
                self._kept.append(_Stretch(self._number, rows))
            self.finished += 1
        self._number += 1
        self._rows = []
        self._seconds = 0.0
        if len(self._kept) <= self._most:
            return
        if self._latest:
            del self._kept[0]
        else:
            self._kept = self._kept[::2]
            self._stride *= 2


def rotations(yaws: Array) -> Array:
    """(n, 3, 3) matrices that turn (x, y, yaw) differences."""
    matrices = np.zeros((len(yaws), 3, 3))
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 1, 0] = np.sin(yaws)
    matrices[:, 0, 1] = -matrices[:, 1, 0]
    matrices[:, 2, 2] = 1.0
    return matrices


def _missing_step(seconds: float) -> tuple[float, ...]:
    row = [0.0] * _COLUMNS
    row[_SECONDS] = seconds
    row[_MISSING] = 1.0
    return tuple(row)


def _integrate(steps: Array) -> tuple[Array, Array]:
    yaws = np.cumsum(steps[:, 2])
    moves = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * (yaws - steps[:, 2]))
    return np.cumsum(moves), yaws
