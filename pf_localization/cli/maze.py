"""`pf_localization maze`: prints the particles in each cell of a maze, step by step."""

from __future__ import annotations

import argparse
import re
import shutil
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array
from pf_localization.maze import robot
from pf_localization.maze.belief import Belief, spread_evenly
from pf_localization.maze.walls import BUILT_IN, HEADINGS, NORTH, Maze, load_maze, parse_maze
from pf_localization.particles.models import RESAMPLERS

_ARROWS = "^>v<"
_PARTICLES_PER_CELL, _MOST_STEPS = 5, 10_000


class _Step(NamedTuple):
    heading: int
    reading: robot.WallReading
    cell: int | None  # where the robot is, if it is simulated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("file", nargs="?", metavar="FILE", help="a maze drawn with + - and |, like the output (default: a 4x4 maze)")
    add("--particles", type=int, metavar="N", help=f"default: {_PARTICLES_PER_CELL} for each cell")
    either("--steps", type=int, default=12, metavar="N", help="let the robot choose this many moves (default: 12)")
    either("--moves", metavar="NESW", help="the way that the robot faces and tries to go at each step, such as NNE")
    add("--readings", nargs="+", metavar="LFR", help="in place of a simulated robot; 101 is a wall left and right only")
    add("--resample", choices=list(RESAMPLERS), default="low_variance", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="seeds the robot and the filter (default: 0)")
    parser.epilog = "The robot starts facing north. It reads its sensors then, and after each move."


def run(options: argparse.Namespace) -> None:
    maze = parse_maze(BUILT_IN) if options.file is None else load_maze(options.file)
    count = _PARTICLES_PER_CELL * len(maze) if options.particles is None else options.particles
    _require_between("--particles", count, 1, limits.PARTICLES)
    _require_between("--steps", options.steps, 0, _MOST_STEPS)
    _require_between("--seed", options.seed, 0, 2**53)
    moves = None if options.moves is None else _headings(options.moves)
    robot_rng, filter_rng = (np.random.default_rng([options.seed, stream]) for stream in range(2))
    steps = (
        _given(options.readings, moves or []) if options.readings else _simulated(maze, moves, options.steps, robot_rng)
    )
    belief = Belief(maze, spread_evenly(maze, count, filter_rng), RESAMPLERS[options.resample], filter_rng)
    print(f"{count} particles. The cells run from C1 at the bottom left to C{len(maze)} at the top right.")
    if not options.readings:
        print("The arrow is the robot, which the filter cannot see.")
    for number, step in enumerate(steps):
        if number:
            belief.move(step.heading)
        print("", *_update(maze, belief, number, step), sep="\n")


def _update(maze: Maze, belief: Belief, number: int, step: _Step) -> list[str]:
    """Weighs and resamples, and describes what happened."""
    before, total, weights = belief.counts(), belief.weigh(step.heading, step.reading), belief.weights()
    belief.resample()
    pictures = {
        "particles": _draw(maze, before, "d", step),
        f"weights (total {total:.3f})": _draw(maze, weights, ".3f", step._replace(cell=None)),
        "resampled": _draw(maze, belief.counts(), "d", step),
    }
    action = f"Step {number}: moves {HEADINGS[step.heading]}" if number else "Start: faces N"
    left, front, right = ("wall" if wall else "open" for wall in step.reading)
    truth = "" if step.cell is None else f"; the robot is in C{step.cell + 1}"
    return [
        f"{action}, reads left {left}, front {front}, right {right}",
        *_arranged([[title, *lines] for title, lines in pictures.items()]),
        f"Likeliest is C{weights.argmax() + 1} with {weights.max():.0%}{truth}",
    ]


def _draw(maze: Maze, values: Array, layout: str, step: _Step) -> list[str]:
    labels = [format(value, layout) if value else "" for value in values]
    if step.cell is not None:
        labels[step.cell] += _ARROWS[step.heading]
    return maze.draw(labels)


def _arranged(blocks: list[list[str]]) -> list[str]:
    """Side by side where the terminal has room."""
    width = max(len(line) for block in blocks for line in block)
    lines = ["  ".join(part.ljust(width) for part in parts).rstrip() for parts in zip(*blocks, strict=True)]
    fits = max(map(len, lines)) <= shutil.get_terminal_size().columns
    return lines if fits else [line for block in blocks for line in block]


def _simulated(maze: Maze, moves: list[int] | None, steps: int, rng: np.random.Generator) -> Iterator[_Step]:
    cell, heading = int(rng.integers(len(maze))), NORTH
    yield _Step(heading, robot.sense(maze, cell, heading, rng), cell)
    for number in range(steps if moves is None else len(moves)):
        heading = robot.wander(maze, cell, heading, rng) if moves is None else moves[number]
        cell = int(robot.move(maze, np.array([cell]), heading, rng)[0])
        yield _Step(heading, robot.sense(maze, cell, heading, rng), cell)


def _given(texts: list[str], moves: list[int]) -> list[_Step]:
    readings = " ".join(texts).replace(",", " ").split()
    for reading in readings:
        if not re.fullmatch("[01]{3}", reading):
            raise InputError(f"a reading is a 0 or 1 each for left, front and right, such as 101, not {reading!r:.40}")
    if len(readings) != len(moves) + 1:
        raise InputError(
            f"--readings needs one for the start and one for each of --moves: {len(moves) + 1}, not {len(readings)}"
        )
    return [
        _Step(heading, (left == "1", front == "1", right == "1"), None)
        for heading, (left, front, right) in zip([NORTH, *moves], map(list, readings), strict=True)
    ]


def _headings(text: str) -> list[int]:
    letters = re.sub(r"[\s,]", "", text.upper())
    if set(letters) - set(HEADINGS):
        raise InputError(f"--moves takes the letters N, E, S and W, not {text!r:.40}")
    return [HEADINGS.index(letter) for letter in letters]


def _require_between(option: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{option} must be between {low} and {high:,}, not {value}")
