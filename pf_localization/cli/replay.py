"""`pf_localization replay`: a recording and a map go in; poses, a summary and pictures come out."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from pf_localization.cli.input_options import add_input_arguments, load_inputs
from pf_localization.cli.progress import progress_bar
from pf_localization.cli.summary import Comparison, Summary
from pf_localization.errors import InputError
from pf_localization.formats import trajectory
from pf_localization.formats.output import atomic_output
from pf_localization.formats.source import as_path, naming
from pf_localization.replay import Step, replay

_OUTPUTS = ("output", "tum", "plot", "video")

Observer = Callable[[Step], object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add("--output", metavar="CSV", help="write one row for each scan or landmark message")
    add("--reference", metavar="FILE", help="report the error against this trajectory, in CSV or TUM format")
    add("--tum", metavar="FILE", help="write the poses in TUM format, for evo")
    add("--plot", metavar="IMAGE", help="draw the map, the path, raw odometry and the last scan (.png, .svg, .pdf)")
    add("--video", metavar="FILE", help="film the particles, the scan and the status (.gif, .mp4)")


def run(options: argparse.Namespace) -> None:
    given = load_inputs(options)
    settings, maps, recording = given.settings, given.maps, given.recording
    comparison = Comparison(options.reference) if options.reference is not None else None
    inputs = [*given.files, *filter(None, [options.reference])]
    summary = Summary()
    with ExitStack() as stack:
        paths = {name: stack.enter_context(atomic_output(path, inputs)) for name, path in _outputs(options).items()}
        observers = [summary.add, *_writers(stack, paths), *([comparison.add] if comparison else [])]
        if "plot" in paths or "video" in paths:
            from pf_localization.pictures.replay_film import filming

            reference = comparison.reference[:, 1:3] if comparison else None
            observers.append(
                stack.enter_context(filming(list(maps.values()), reference, paths.get("plot"), paths.get("video")))
            )
        with closing(replay(recording, maps, settings)) as steps, progress_bar(recording) as advance:
            for step in steps:
                for observe in observers:
                    observe(step)
                advance()
        with naming(options.recording):
            lines = summary.lines() + (comparison.lines() if comparison else [])
    lines += [f"Wrote {path}" for path in _outputs(options).values()]
    piped = any(path == Path("/dev/stdout") for path in _outputs(options).values())
    print(*lines, sep="\n", file=sys.stderr if piped else sys.stdout)


def _outputs(options: argparse.Namespace) -> dict[str, Path]:
    paths = {name: as_path(path) for name in _OUTPUTS if (path := getattr(options, name)) is not None}
    if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
        raise InputError(f"{' and '.join('--' + name for name in paths)} must name different files")
    return paths


def _writers(stack: ExitStack, paths: dict[str, Path]) -> list[Observer]:
    writers: list[Observer] = []
    if "output" in paths:
        table = stack.enter_context(paths["output"].open("w"))
        table.write(trajectory.CSV_HEADER)
        writers.append(lambda step: table.write(trajectory.csv_row(step.paired.stamp, step.estimate)))
    if "tum" in paths:
        poses = stack.enter_context(paths["tum"].open("w"))
        poses.write(trajectory.TUM_HEADER)
        writers.append(lambda step: poses.write(trajectory.tum_row(step.paired.stamp, step.estimate)))
    return writers
