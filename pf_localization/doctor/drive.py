"""The motion that the wheels and the lidar each measured, kept in bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array, Pose

_STRETCH = 15.0  # seconds
_LONGEST_STEP = 1.0  # seconds; over a longer one, nothing can be interpolated
_MOVED = 0.1  # metres or radians; a stretch with less is not kept
_UNKNOWN = np.diag([1.0, 1.0, 1.0])  # the information of a step that the scan says nothing about


class Paths(NamedTuple):
    """Both paths at each scan. Positions are complex numbers, and headings are not wrapped."""

    times: Array  # seconds from the start, with all pauses left out
    wheels: Array
    wheels_yaw: Array
    lidar: Array  # the base's path, if the lidar were where TF says
    lidar_yaw: Array
    spread: Array  # (n, 3, 3) the running sum of the covariances of the lidar's steps, in its path's frame
    breaks: Array  # the running count of steps that are missing


class Drive:
    """Holds at most `stretches` of 15 s each: the latest ones, or else an even sample of all."""

    def __init__(self, stretches: int, *, latest: bool) -> None:
        self._most, self._latest = stretches, latest
        self.clear()

    def clear(self) -> None:
        self.finished = 0  # stretches in which the robot moved, kept or not
        self._kept: list[tuple[int, Array]] = []  # each stretch's place in time, and its rows
        self._rows: list[tuple[float, ...]] = []  # seconds, the wheels' step, the lidar's, its information
        self._seconds, self._place, self._every = 0.0, 0, 1

    def add(self, seconds: float, wheels: Pose, lidar: Pose | None, information: Array | None) -> None:
        """One step between two scans, in the base's frame. `lidar` is None where the scans did not follow on."""
        if lidar is None or information is None or not 0 < seconds <= _LONGEST_STEP:
            self._rows.append((min(max(seconds, 0.05), _LONGEST_STEP), *[0.0] * 15, 1.0))
        else:
            self._rows.append((seconds, *wheels, *lidar, *information.ravel().tolist(), 0.0))
        self._seconds += self._rows[-1][0]
        if self._seconds >= _STRETCH:
            self._finish_stretch()

    def paths(self) -> Paths:
        parts, last = [np.zeros((1, 17))], -1
        for place, rows in [*self._kept, (self._place, np.array(self._rows).reshape(-1, 17))]:
            if place != last + 1:
                parts.append(np.array([[0.1, *[0.0] * 15, 1.0]]))
            parts.append(rows)
            last = place
        rows = np.concatenate(parts)
        wheels, lidar = _integrate(rows[:, 1:4]), _integrate(rows[:, 4:7])
        path_from_step = rotations(lidar[1])
        covariances = np.linalg.inv(rows[:, 7:16].reshape(-1, 3, 3) + _UNKNOWN)
        spread = np.cumsum(path_from_step @ covariances @ path_from_step.transpose(0, 2, 1), axis=0)
        return Paths(np.cumsum(rows[:, 0]), *wheels, *lidar, spread, np.cumsum(rows[:, 16]))

    def _finish_stretch(self) -> None:
        rows = np.array(self._rows)
        if np.abs(np.cumsum(rows[:, 1:7], axis=0)).max() >= _MOVED:
            if self.finished % self._every == 0:
                self._kept.append((self._place, rows))
            self.finished += 1
        self._rows, self._seconds, self._place = [], 0.0, self._place + 1
        if len(self._kept) > self._most and self._latest:
            del self._kept[0]
        elif len(self._kept) > self._most:
            self._kept, self._every = self._kept[::2], self._every * 2


def rotations(yaws: Array) -> Array:
    """(n, 3, 3) matrices that turn (x, y, yaw) differences."""
    matrices = np.zeros((len(yaws), 3, 3))
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 1, 0] = np.sin(yaws)
    matrices[:, 0, 1], matrices[:, 2, 2] = -matrices[:, 1, 0], 1.0
    return matrices


def _integrate(steps: Array) -> tuple[Array, Array]:
    yaws = np.cumsum(steps[:, 2])
    return np.cumsum((steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * (yaws - steps[:, 2]))), yaws
