"""`pf_localization doctor`: a recording and a map go in; findings, a report and a renewed map come out."""

from __future__ import annotations

import argparse
import json
import os
import sys
from pathlib import Path

from pf_localization.cli.compiling import watching_numba
from pf_localization.cli.input_options import Inputs, add_input_arguments, load_inputs
from pf_localization.cli.progress import progress_bar
from pf_localization.doctor import wording
from pf_localization.doctor.examination import Examination, examine
from pf_localization.doctor.report.page import page
from pf_localization.errors import InputError, printable
from pf_localization.formats.edited_map import EditedMap
from pf_localization.formats.output import STDOUT, atomic_outputs, naming_system_errors, output_path
from pf_localization.formats.source import notice
from pf_localization.maps.grid import GridMap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add("--report", metavar="HTML", help="write the findings, the map and the charts as one page that works offline")
    add("--json", metavar="FILE", help="write the findings and the measurements for other programs")
    add("--updated-map", metavar="YAML", help="write the map with the lasting changes that the run saw, and its image")


def run(options: argparse.Namespace) -> None:
    inputs = load_inputs(options)
    renewed = _copy_of_the_map(inputs) if options.updated_map is not None else None
    outputs = _outputs(options, renewed)
    with atomic_outputs(outputs, inputs.files) as drafts:
        with watching_numba():
            examination = examine(inputs.recording, inputs.maps, inputs.settings, progress_bar)
        if renewed:
            _renew(renewed, examination)
        for name, draft in drafts.items():
            with naming_system_errors(outputs[name]):
                if name == "report":
                    draft.write_text(page(examination), "utf-8")
                elif name == "json":
                    draft.write_text(json.dumps(wording.as_json(examination), indent=2, allow_nan=False) + "\n")
                elif name == "map" and renewed:
                    renewed.write_yaml(draft, outputs["image"].name)
                elif name == "image" and renewed:
                    renewed.write_image(draft)

    lines = [*wording.as_lines(examination), ""]
    lines += [printable(f"Wrote {path}") for path in outputs.values() if path != STDOUT]
    if "report" not in outputs:
        lines.append("Add --report report.html to see the run on the map.")
    print(*lines, sep="\n", file=sys.stderr if STDOUT in outputs.values() else sys.stdout)


def _copy_of_the_map(inputs: Inputs) -> EditedMap:
    for path, loaded in inputs.maps.items():
        if isinstance(loaded, GridMap):
            return EditedMap(path, loaded)
    raise InputError("--updated-map needs a grid map, and only landmarks were given")


def _outputs(options: argparse.Namespace, renewed: EditedMap | None) -> dict[str, Path]:
    given = {"report": options.report, "json": options.json, "map": options.updated_map}
    paths = {name: output_path(path) for name, path in given.items() if path is not None}
    if renewed:
        if paths["map"].suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"--updated-map must name a .yaml file, not {paths['map']}")
        paths["image"] = paths["map"].with_suffix(renewed.image_suffix)
    if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
        raise InputError("--report, --json and --updated-map must name different files")
    return paths


def _renew(renewed: EditedMap, examination: Examination) -> None:
    if examination.map_is_misread:
        notice("the updated map is unchanged; correct the map's file first")
    elif examination.changes is None or examination.grid is None:
        notice("the updated map is unchanged, since the robot was not localized on this map")
    else:
        floor, walls = examination.changes.floor_and_walls(examination.grid.cells.shape)
        renewed.paint(floor, walls)
        notice(f"in the updated map, {walls.sum():,} pixels have become wall and {floor.sum():,} floor")
