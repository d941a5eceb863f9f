"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from scenes.scene import OFFICE_GRID

from pf_localization.formats.maps import save_grid
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def blocks(*languages):
    pattern = re.compile(rf"^```(?:{'|'.join(languages)})\n(.*?)^```", re.S | re.M)
    return [(page.name, block) for page in PAGES for block in pattern.findall(page.read_text("utf-8"))]


COMMANDS = sorted(
    {line for _, block in blocks("sh", "bash") for line in block.splitlines() if line.startswith("pf_localization ")}
)


@pytest.mark.parametrize("code", [pytest.param(code, id=page) for page, code in blocks("python")])
def test_a_python_example_prints_what_its_comment_says(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)$", code, re.M)


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory):
    """The files that the examples name."""
    pytest.importorskip("matplotlib")
    from formats.bag_writing import Messages, write_bag

    folder = tmp_path_factory.mktemp("manual")
    save_grid(OFFICE_GRID, folder / "map.yaml")
    (folder / "landmarks.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in OFFICE.landmarks))
    (folder / "config").symlink_to(ROOT / "config")
    (folder / "mine.txt").write_text("+--+--+\n|     |\n+  +--+\n|     |\n+--+--+\n")
    robot, make, entries = Orazio(OFFICE, START), Messages(), []
    for _ in robot.follow([(3.0, 2.0)]):
        now = 1 + robot.time
        entries.append((now, "/odom", make.odometry(now, robot.odometry)))
        entries.append((now, "/scan", make.reading(now, robot.scan())))
        entries.append((now, "/landmarks", make.reading(now, robot.sightings())))
    write_bag(folder / "my_bag", entries)
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_manual_runs(command, users_folder):
    words = shlex.split(command, comments=True)
    done = subprocess.run([sys.executable, "-m", *words], cwd=users_folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_every_picture_has_a_command_that_draws_it(tmp_path):
    pytest.importorskip("matplotlib")
    tool = runpy.run_path(str(ROOT / "tools/pictures.py"))
    assert {path.name for path in (ROOT / "docs/images").iterdir()} == set(tool["PICTURES"])
    table = "| Particles | a | b |\n|--:|--:|--:|\n| 2,000 | 0.5 | 4 (8×) |\n| 9, beam model | 1 | not run |\n"
    assert tool["update_times"](table) == (["a", "b"], {2000: [0.5, 4]})
    tool["update_time"](tmp_path / "times.png")
    assert (tmp_path / "times.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings], name
