"""The maze's particle filter, on the localizer's own particles and resamplers."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.maze import robot
from pf_localization.maze.walls import Maze
from pf_localization.particles.cloud import Particles
from pf_localization.particles.low_variance import low_variance
from pf_localization.particles.models import Resampler


def spread_evenly(maze: Maze, count: int, rng: np.random.Generator) -> Array:
    """The cells of that many particles."""
    return low_variance(np.ones(len(maze)), count, rng)


class Belief:
    """A particle's x is the number of its cell."""

    def __init__(self, maze: Maze, cells: Array, resample: Resampler, rng: np.random.Generator) -> None:
        self._maze, self._resample, self._rng = maze, resample, rng
        self._particles = Particles(_as_poses(cells))

    def counts(self) -> Array:
        """The particles in each cell."""
        return np.bincount(self._cells(), minlength=len(self._maze))

    def weights(self) -> Array:
        """The share of all weight in each cell."""
        return np.bincount(self._cells(), self._particles.weights, len(self._maze))

    def move(self, heading: int) -> None:
        moved = robot.move(self._maze, self._cells(), heading, self._rng)
        self._particles.replace(np.arange(len(moved)), _as_poses(moved))

    def weigh(self, heading: int, reading: robot.WallReading) -> float:
        """Returns the total of the particles' likelihoods, if their weights were equal."""
        likelihoods = robot.likelihoods(self._maze, heading, reading)[self._cells()]
        return len(likelihoods) * math.exp(self._particles.weigh(np.log(likelihoods).astype(np.float32)))

    def resample(self) -> None:
        self._particles = self._particles.copies(
            self._resample(self._particles.weights, len(self._particles), self._rng)
        )

    def _cells(self) -> Array:
        return np.rint(self._particles.poses()[:, 0]).astype(int)


def _as_poses(cells: Array) -> Array:
    return np.column_stack([cells, np.zeros((len(cells), 2))])
