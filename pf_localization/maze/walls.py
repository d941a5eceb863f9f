"""A maze, read from and drawn as text:

    +---+---+
    |       |
    +   +---+
    |   |   |
    +---+---+

Cells are numbered row by row from the south-west corner: from 0 here, and from C1 for users.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.source import PathLike, as_path, naming
from pf_localization.formats.text import plain, read_text
from pf_localization.geometry import Array

HEADINGS = "NESW"  # clockwise; a heading is an index into this
NORTH, EAST, SOUTH, WEST = range(4)
MOST_SIDE, _MOST_BYTES = 100, 1_000_000  # cells, and of a file
_POST = re.compile(r"[+o]")

BUILT_IN = """
+---+---+---+---+
|               |
+---+---+   +---+
|       |   |   |
+   +   +   +   +
|   |       |   |
+   +---+   +   +
|               |
+---+---+---+---+
"""


@dataclass(frozen=True, eq=False)
class Maze:
    columns: int
    walls: Array  # for each cell and heading, whether there is a wall

    def __len__(self) -> int:
        return len(self.walls)

    def neighbours(self, cells: Array, headings: Array) -> Array:
        """Where a step leads; against a wall, nowhere."""
        strides = np.array([self.columns, 1, -self.columns, -1])
        return np.asarray(cells + strides[headings] * ~self.walls[cells, headings])

    def draw(self, labels: Sequence[str]) -> list[str]:
        """The lines of a picture with a label in each cell. It reads back as the same maze."""
        width, lines = max(5, *map(len, labels)), []
        for first in reversed(range(0, len(self), self.columns)):
            row = range(first, first + self.columns)
            lines.append("+" + "".join(("-" if self.walls[cell, NORTH] else " ") * width + "+" for cell in row))
            lines.append("|" + "".join(labels[cell].center(width) + " |"[int(self.walls[cell, EAST])] for cell in row))
        return [*lines, lines[0]]


def load_maze(path: PathLike) -> Maze:
    with naming(as_path(path)):
        return parse_maze(read_text(path, _MOST_BYTES))


def parse_maze(text: str) -> Maze:
    """Corners are + or o, and cells may have any width and hold labels. Blank lines and # comments are skipped."""
    numbered = enumerate((plain(line).strip() for line in text.split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if not lines:
        raise InputError("there is no maze in it")
    number, top = lines[0]
    if not re.fullmatch(r"[+o](-+[+o])+", top):
        raise InputError(f"line {number} must be the maze's north wall, such as +---+---+")
    posts = [post.start() for post in _POST.finditer(top)]
    limits.require_at_most(max(len(posts) - 1, len(lines) // 2), MOST_SIDE, "cells along a side of the maze")
    for number, line in lines:
        if "\t" in line:
            raise InputError(f"line {number} has a tab; draw the maze with spaces")
        if len(line) != len(top):
            raise InputError(f"line {number} has {len(line)} characters, but the north wall has {len(top)}")
    across = np.array([_walls_across(*line, posts) for line in lines[::2]])[::-1]
    upright = np.array([_upright_walls(*line, posts) for line in lines[1::2]])[::-1]
    if len(lines) < 3 or len(lines) % 2 == 0 or not across[0].all():
        raise InputError(f"the maze ends at line {lines[-1][0]} without a closed south wall")
    walls = np.stack([across[1:], upright[:, 1:], across[:-1], upright[:, :-1]], axis=2)
    return Maze(len(posts) - 1, walls.reshape(-1, 4))


def _walls_across(number: int, line: str, posts: list[int]) -> list[bool]:
    spans = [set(line[left + 1 : right]) for left, right in pairwise(posts)]
    if any(line[post] not in "+o-| " for post in posts) or any(span not in ({"-"}, {" "}) for span in spans):
        raise InputError(f"line {number} must have only dashes or only spaces between two corners, such as +---+   +")
    return [span == {"-"} for span in spans]


def _upright_walls(number: int, line: str, posts: list[int]) -> list[bool]:
    marks = "".join(line[post] for post in posts)
    if not re.fullmatch(r"\|[| ]*\|", marks) or marks.count("|") != line.count("|"):
        raise InputError(f"line {number} must have a | at each end, and a | or a space below each other corner")
    return [mark == "|" for mark in marks]
