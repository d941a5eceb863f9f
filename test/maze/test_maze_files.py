import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError
from pf_localization.maze.walls import BUILT_IN, Maze, load_maze, parse_maze

SMALL = "+--+--+\n|     |\n+  +--+\n|  |  |\n+--+--+\n"
SMALL_WALLS = [[0, 1, 1, 1], [1, 1, 1, 1], [1, 0, 0, 1], [1, 1, 1, 0]]  # north, east, south and west of each cell


@st.composite
def mazes(draw):
    rows, columns, rng = (
        draw(st.integers(1, 6)),
        draw(st.integers(1, 6)),
        np.random.default_rng(draw(st.integers(0, 99))),
    )
    across, upright = rng.random((rows + 1, columns)) < 0.5, rng.random((rows, columns + 1)) < 0.5
    across[[0, -1]] = upright[:, [0, -1]] = True
    return Maze(columns, np.dstack([across[1:], upright[:, 1:], across[:-1], upright[:, :-1]]).reshape(-1, 4))


@given(mazes(), st.text("0123456789.SG<>^v", max_size=8))
def test_a_drawn_maze_reads_back(maze, label):
    again = parse_maze("\n".join(maze.draw([label] * len(maze))))
    assert again.columns == maze.columns
    assert np.array_equal(again.walls, maze.walls)


@given(
    st.lists(
        st.tuples(st.integers(0, len(BUILT_IN)), st.integers(0, 20), st.text("+-| \n#o\tx", max_size=3)), max_size=3
    )
)
def test_a_damaged_maze_is_refused_or_is_still_closed_with_two_sides_to_each_wall(edits):
    text = BUILT_IN
    for at, dropped, put in edits:
        text = text[:at] + put + text[at + dropped :]
    try:
        maze = parse_maze(text)
    except InputError as error:
        assert "\n" not in str(error)
        return
    cells, headings = np.nonzero(~maze.walls)
    assert np.array_equal(maze.neighbours(maze.neighbours(cells, headings), (headings + 2) % 4), cells)


@pytest.mark.parametrize(
    "content",
    [
        SMALL.encode(),
        SMALL.replace("\n", "  \r\n").encode("utf-16"),
        ("# Küche\n\n" + SMALL.replace("+", "o").rstrip()).encode("cp1252"),
        SMALL.replace(" ", "\xa0").replace("\n", "\n    ").encode("utf-8-sig"),
        b"+-+-+\n|S G|\n| +-+\n| | |\n+-+-+",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "maze.txt").write_bytes(content)
    assert load_maze(tmp_path / "maze.txt").walls.tolist() == SMALL_WALLS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no maze"),
        ("x,y\n1,2\n", "line 1 must be the maze's north wall"),
        ("+--+\n", "without a closed south wall"),
        (SMALL[:-8], "ends at line 4 without a closed south wall"),
        (SMALL[:-8] + "+  +--+", "ends at line 5 without a closed south wall"),
        (SMALL.replace("|  |  |", "|   | |"), "line 4 must have a |"),
        (SMALL.replace("|     |", "|      "), "line 2 has 1 character"),
        (SMALL.replace("|     |", "|\t|"), "line 2 has a tab"),
        (SMALL.replace("+  +--+", "+ -+--+"), "line 3 must have only dashes or only spaces"),
        ("+-" * 101 + "+", "101 cells along a side of the maze is over the limit"),
        (SMALL + " " * 1_000_000, "over the limit of 1,000,000 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "maze.txt").write_text(text)
    with pytest.raises(InputError) as refusal:
        load_maze(tmp_path / "maze.txt")
    assert "maze.txt" in str(refusal.value)
    assert cause in str(refusal.value)
