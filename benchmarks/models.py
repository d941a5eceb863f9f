"""The presets and the default on the same runs, and the beam model on Wean Hall's log 1.

`python -m benchmarks.models --write` also puts the results into docs/models.md.
"""

from __future__ import annotations

import argparse
import csv
import math
import re
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.trials import DATA, Trial, play, recorded, simulated
from pf_localization import GridMap, Settings, load_map
from pf_localization.formats.parameter_file import read_parameters
from pf_localization.formats.recording import open_recording
from pf_localization.nav2 import resolve_settings
from pf_localization.replay import replay
from pf_localization.warm_up import warm_up

ROOT = Path(__file__).resolve().parents[1]
LASER_PRESETS = ("beam_entropy", "beam_roulette", "likelihood_field_decay")
LANDMARK_PRESETS = ("landmarks_velocity",)
_LEGS, _LEG_LENGTH, _FOUND = 10, 15.0, 1.0  # a count; metres of travel; metres of error at a leg's end
_RESULTS = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)


def preset(name: str) -> Settings:
    return resolve_settings(read_parameters(ROOT / "config" / f"{name}.yaml"), strict=True)[0]


def main(write: bool = False) -> None:
    warm_up()
    lines = []
    for line in _results():
        print(line, flush=True)
        lines.append(line + "\n")
    if write:
        page = ROOT / "docs" / "models.md"
        page.write_text(_RESULTS.sub(lambda _: "".join(lines), page.read_text("utf-8")), "utf-8")


def _results() -> Iterator[str]:
    yield "| Run | Settings | Median error (cm) | 95th percentile (cm) | Found | Update (ms) |"
    yield "|---|---|--:|--:|--:|--:|"
    for title, trial in _trials():
        yield f"| {title} | default | {_figures(trial, Settings())} |"
        for name in LASER_PRESETS if isinstance(trial.map, GridMap) else LANDMARK_PRESETS:
            yield f"| | `{name}` | {_figures(trial, preset(name))} |"
    yield ""
    yield _wean_with_beams() if DATA.is_dir() else "The recorded runs are left out, as ../shared/data is not there."


def _trials() -> Iterator[tuple[str, Trial]]:
    yield "Simulated office, laser", simulated(landmarks=False)
    if DATA.is_dir():
        yield "Intel Research Lab", recorded("intel")
        yield "MIT CSAIL", recorded("csail")
        yield "Wean Hall, log 1", recorded("wean1")
    yield "Simulated office, landmarks", simulated(landmarks=True)
    if DATA.is_dir():
        yield "Sapienza's Orazio, landmarks", recorded("orazio")
        yield "MRCLAM 6, robot 1, landmarks", recorded("mrclam6_1")


def _figures(trial: Trial, settings: Settings) -> str:
    errors, times = play(trial, settings, 1, known_start=True)
    median, worst = np.percentile(errors, [50, 95]) * 100
    legs = enumerate(trial.legs(_LEGS, _LEG_LENGTH))
    found = sum(play(leg, settings, seed, known_start=False)[0][-1] < _FOUND for seed, leg in legs)
    return f"{median:,.1f} | {worst:,.1f} | {found} of {_LEGS} | {np.median(times):.2f}"


def _wean_with_beams() -> str:
    """Times all that `replay` does once started: reading the map and the log, preparing the map, and the filter."""
    with (DATA / "files.tsv").open(newline="") as file:
        case = next(row for row in csv.DictReader(file, delimiter="\t") if "robotdata1" in row["recording"])
    (x, y, yaw), end = ([float(value) for value in case[column].split()] for column in ("start", "end"))
    settings = replace(preset("beam_entropy"), particle_count_model="fixed", random_seed=1)
    settings = replace(settings, set_initial_pose=True, initial_pose_x=x, initial_pose_y=y, initial_pose_yaw=yaw)
    started, map_path = time.perf_counter(), DATA / case["map"]
    recording = open_recording(DATA / case["recording"], settings, scans=True, landmarks=False)
    with closing(replay(recording, {map_path: load_map(map_path)}, settings)) as steps:
        poses = [step.estimate.pose for step in steps]
    seconds, miss = time.perf_counter() - started, math.dist(poses[-1][:2], end) if poses[-1] else math.inf
    return (
        f"With `beam_entropy` held at {settings.max_particles:,} particles and {settings.max_beams} beams, the "
        f"{len(poses)} scans of Wean Hall's log 1 replay in {seconds:.1f} s\nand end {miss:.2f} m from the known place."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the results into docs/models.md")
    main(parser.parse_args().write)
