"""`pf_localization doctor`: a recording and a map go in; findings, a report and a renewed map come out."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

from pf_localization.cli.compiling import watching_numba
from pf_localization.cli.input_options import add_input_arguments, load_inputs
from pf_localization.cli.progress import progress_bar
from pf_localization.doctor import wording
from pf_localization.doctor.examination import Examination, examine
from pf_localization.doctor.report.page import page
from pf_localization.errors import InputError, printable
from pf_localization.formats.graded_map import write_graded_grid
from pf_localization.formats.output import STDOUT, atomic_output, naming_system_errors, output_path
from pf_localization.formats.source import notice
from pf_localization.maps.grid import GridMap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add("--report", metavar="HTML", help="write the findings, the map and the charts as one page that works offline")
    add("--json", metavar="FILE", help="write the findings and the measurements for other programs")
    add("--updated-map", metavar="YAML", help="write the map with the lasting changes that the run saw, and its .pgm")


def run(options: argparse.Namespace) -> None:
    inputs = load_inputs(options)
    grid = next((each for each in inputs.maps.values() if isinstance(each, GridMap)), None)
    outputs = _outputs(options, grid)
    with ExitStack() as stack:
        # A stream cannot be taken back and is the likeliest to fail, so it is entered last, and finished first.
        ordered = sorted(outputs, key=lambda name: outputs[name] == STDOUT or outputs[name].is_char_device())
        paths = {name: stack.enter_context(atomic_output(outputs[name], inputs.files)) for name in ordered}
        with watching_numba():
            examination = examine(inputs.recording, inputs.maps, inputs.settings, progress_bar)
        for name, path in paths.items():
            with naming_system_errors(outputs[name]):
                if name == "report":
                    path.write_text(page(examination), "utf-8")
                elif name == "json":
                    path.write_text(json.dumps(wording.as_json(examination), indent=2, allow_nan=False) + "\n")
                elif name == "map" and grid:
                    write_graded_grid(_renewed(grid, examination), path)
                    shutil.move(path.with_suffix(".pgm"), paths["image"])
    lines = [*wording.as_lines(examination), ""]
    lines += [printable(f"Wrote {path}") for path in outputs.values() if path != STDOUT]
    lines += ["Add --report report.html to see the run on the map."] * ("report" not in outputs)
    print(*lines, sep="\n", file=sys.stderr if STDOUT in outputs.values() else sys.stdout)


def _outputs(options: argparse.Namespace, grid: GridMap | None) -> dict[str, Path]:
    given = {"report": options.report, "json": options.json, "map": options.updated_map}
    paths = {name: output_path(path) for name, path in given.items() if path is not None}
    if "map" in paths:
        if grid is None:
            raise InputError("--updated-map needs a grid map, and only landmarks were given")
        if paths["map"].suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"--updated-map must name a .yaml file, not {paths['map']}")
        paths["image"] = paths["map"].with_suffix(".pgm")
    if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
        raise InputError("--report, --json and --updated-map must name different files")
    return paths


def _renewed(grid: GridMap, examination: Examination) -> GridMap:
    if examination.changes is None or examination.grid is None:
        notice("the updated map is unchanged, since the robot was not localized on this map")
        return grid
    return examination.changes.applied_to(examination.grid)
