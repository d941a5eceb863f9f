"""The maze robot's models. It knows its heading, but its three wall sensors err and its moves may fail."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array
from pf_localization.maze.walls import Maze

WallReading = tuple[bool, bool, bool]  # whether the left, front and right sensors report a wall

_LEFT_FRONT_RIGHT = np.array([-1, 0, 1])  # quarter turns from the heading
_REPORTS_A_WALL = np.array([0.8, 0.9, 0.8])
_REPORTS_A_FALSE_WALL = np.array([0.4, 0.3, 0.4])
_MOVES = (0.1, 0.7, 0.1, 0.1)  # slips left, goes forward, slips right, stays


def likelihoods(maze: Maze, heading: int, reading: WallReading) -> Array:
    """The probability of the reading in each cell."""
    chances = _chances_of_wall(maze, heading)
    return np.asarray(np.where(reading, chances, 1 - chances).prod(axis=1))


def sense(maze: Maze, cell: int, heading: int, rng: np.random.Generator) -> WallReading:
    left, front, right = (rng.random(3) < _chances_of_wall(maze, heading)[cell]).tolist()
    return left, front, right


def move(maze: Maze, cells: Array, heading: int, rng: np.random.Generator) -> Array:
    """Where an attempt to go forward leaves a robot in each of these cells."""
    outcomes = rng.choice(len(_MOVES), len(cells), p=_MOVES)
    return np.where(outcomes == 3, cells, maze.neighbours(cells, (heading + outcomes - 1) % 4))


def wander(maze: Maze, cell: int, heading: int, rng: np.random.Generator) -> int:
    """A heading with no wall in the way, which turns back only in a dead end."""
    ways = [way for way in (heading + _LEFT_FRONT_RIGHT) % 4 if not maze.walls[cell, way]]
    return int(rng.choice(ways)) if ways else (heading + 2) % 4


def _chances_of_wall(maze: Maze, heading: int) -> Array:
    return np.where(maze.walls[:, (heading + _LEFT_FRONT_RIGHT) % 4], _REPORTS_A_WALL, _REPORTS_A_FALSE_WALL)
