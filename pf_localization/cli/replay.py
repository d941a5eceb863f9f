"""`pf_localization replay`: a recording and a map go in; poses, a summary and pictures come out."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

from pf_localization.cli.replay_settings import choose_settings, load_maps
from pf_localization.cli.summary import Comparison, Summary
from pf_localization.errors import InputError
from pf_localization.formats import trajectory
from pf_localization.formats.maps import map_files
from pf_localization.formats.output import atomic_output
from pf_localization.formats.recording import Recording, open_recording
from pf_localization.formats.source import as_path, naming
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.replay import Step, replay

_OUTPUTS = ("output", "tum", "plot", "video")

Observer = Callable[[Step], object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a ROS 2 or ROS 1 bag, a CARMEN or Wean Hall log, or a g2o file")
    add(
        "--map",
        action="append",
        default=[],
        help="a map_server YAML file, a Wean .dat, or landmarks; repeat for both kinds",
    )
    add("--output", metavar="CSV", help="write one row for each scan or landmark message")
    add(
        "--initial-pose",
        nargs=3,
        metavar=("X", "Y", "YAW"),
        help="the base at the first reading, in metres and radians",
    )
    add("--seed", type=int, metavar="N", help="seed the random draws (default: random_seed, else 0)")
    add("--params", action="append", default=[], metavar="YAML", help="a parameter file of this node or of Nav2")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="override one parameter; may be repeated")
    add("--reference", metavar="FILE", help="report the error against this trajectory, in CSV or TUM format")
    add("--tum", metavar="FILE", help="write the poses in TUM format, for evo")
    add("--plot", metavar="IMAGE", help="draw the map, the path, raw odometry and the last scan (.png, .svg, .pdf)")
    add("--video", metavar="FILE", help="film the particles, the scan and the status (.gif, .mp4)")


def run(options: argparse.Namespace) -> None:
    settings = choose_settings(options)
    maps = load_maps(options.map, settings)
    kinds = {type(loaded) for loaded in maps.values()}
    recording = open_recording(options.recording, settings, scans=GridMap in kinds, landmarks=LandmarkMap in kinds)
    comparison = Comparison(options.reference) if options.reference is not None else None
    inputs = [*recording.files, *options.params, *filter(None, [options.reference])]
    inputs += [file for path in maps for file in map_files(path)]
    summary = Summary()
    with ExitStack() as stack:
        paths = {name: stack.enter_context(atomic_output(path, inputs)) for name, path in _outputs(options).items()}
        observers = [summary.add, *_writers(stack, paths), *([comparison.add] if comparison else [])]
        if "plot" in paths or "video" in paths:
            from pf_localization.cli.replay_pictures import filming

            reference = comparison.reference[:, 1:3] if comparison else None
            observers.append(
                stack.enter_context(filming(list(maps.values()), reference, paths.get("plot"), paths.get("video")))
            )
        with closing(replay(recording, maps, settings)) as steps, _progress_bar(recording) as advance:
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


@contextmanager
def _progress_bar(recording: Recording) -> Iterator[Callable[[], object]]:
    """Only on a terminal, and only where tqdm is installed."""
    if not sys.stderr.isatty() or not find_spec("tqdm"):
        yield lambda: None
        return
    from tqdm import tqdm

    try:
        from tqdm.contrib.logging import logging_redirect_tqdm as notices_above_bar
    except ImportError:  # Ubuntu 22.04's tqdm
        notices_above_bar = ExitStack
    layout = "{percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go"
    with tqdm(total=1000, bar_format=layout, leave=False) as bar, notices_above_bar():
        yield lambda: bar.update(int(1000 * recording.progress) - bar.n)
