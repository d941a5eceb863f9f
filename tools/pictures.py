"""Draws the pictures of docs/images, all or the named ones: `make pictures ARGS=motion.png`."""

from __future__ import annotations

import argparse
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"

_COLOURS = ("#0072b2", "#808080", "#d55e00")


def demo(path: Path) -> None:
    """Needs ROS 2, and takes as long as the demo."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "pf_localization.ros.demo", "--output", folder], check=True)
        shutil.copyfile(Path(folder, "demo.gif"), path)


def doctor(path: Path) -> None:
    """Needs Chromium. It runs among the tests, whose simulated robot it uses."""
    subprocess.run([sys.executable, "-m", "doctor.readme_picture", path], cwd=DOCS.parent / "test", check=True)


def motion(path: Path) -> None:
    subprocess.run([sys.executable, "-m", "pf_localization", "motion", "--output", path], check=True)


def reliability(path: Path) -> None:
    """Drives 500 km, which takes over half an hour. It prints the figures for recovery.md too."""
    options = ["--kilometres", "500", "--seed", "21", "--classic-share", "0.05", "--plot", str(path)]
    subprocess.run([sys.executable, "-m", "benchmarks.ground", *options], cwd=DOCS.parent, check=True)


def rviz(path: Path) -> None:
    """Needs RViz, xdotool and a display: `xvfb-run -s "-screen 0 1400x850x24" make pictures ARGS=rviz.png`."""
    with tempfile.TemporaryDirectory() as folder:
        test = DOCS.parent / "test/launch/test_real_rviz.py"
        subprocess.run([sys.executable, "-m", "pytest", test, "--basetemp", folder], check=True)
        shutil.copyfile(next(Path(folder).rglob("rviz.png"), None) or sys.exit("RViz was not run"), path)


def update_time(path: Path) -> None:
    """From the table in performance.md, so that the figures stand in one place."""
    names, rows = update_times((DOCS / "performance.md").read_text("utf-8"))
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="particles", ylabel="ms for a whole update")
    for column, (name, colour) in enumerate(zip(names, _COLOURS, strict=False)):
        points = [(count, times[column]) for count, times in rows.items() if math.isfinite(times[column])]
        axes.plot(*zip(*points, strict=True), "o-", color=colour)
        axes.annotate(name, points[-1], (-10, 4), textcoords="offset points", ha="right", color=colour, weight="bold")
    axes.set_xticks(list(rows), [f"{count:,}" for count in rows])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.margins(y=0.1)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def update_times(page: str) -> tuple[list[str], dict[int, list[float]]]:
    """The contenders, and for each particle count their milliseconds: NaN where one was not run."""
    if not (table := re.search(r"^\| Particles \|.*\n(?:\|.*\n)+", page, re.MULTILINE)):
        sys.exit("docs/performance.md has no table whose first column is Particles")
    header, _, *lines = ([cell.strip() for cell in line.strip("|").split("|")] for line in table[0].splitlines())
    return header[1:], {
        int(count.replace(",", "")): [float(cell.split()[0]) if cell[:1].isdigit() else math.nan for cell in cells]
        for count, *cells in lines
        if re.fullmatch(r"[\d,]+", count)
    }


PICTURES: dict[str, Callable[[Path], None]] = {
    "demo.gif": demo,
    "doctor.png": doctor,
    "motion.png": motion,
    "reliability.png": reliability,
    "rviz.png": rviz,
    "update_time.png": update_time,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        parser.error(f"no such picture: {', '.join(sorted(unknown))}")
    for name in names:
        PICTURES[name](DOCS / "images" / name)


if __name__ == "__main__":
    main()
