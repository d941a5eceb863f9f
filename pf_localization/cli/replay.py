"""`pf_localization replay`: a recording and a map go in; poses, a summary, pictures and a bag come out."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path

from pf_localization.cli.comparison import Comparison
from pf_localization.cli.compiling import watching_numba
from pf_localization.cli.input_options import Inputs, add_input_arguments, load_inputs
from pf_localization.cli.progress import progress_bar
from pf_localization.cli.summary import Summary
from pf_localization.errors import InputError, printable
from pf_localization.estimate import Status
from pf_localization.formats import trajectory
from pf_localization.formats.map_faults import map_warnings
from pf_localization.formats.output import STDOUT, atomic_outputs, naming_system_errors, output_path
from pf_localization.formats.source import naming, notice
from pf_localization.replay import Step, replay

_OUTPUTS = ("output", "tum", "bag", "plot", "video")

Observer = Callable[[Step], object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add("--output", metavar="CSV", help="write one row for each scan or landmark message; - is standard output")
    add("--reference", metavar="FILE", help="report the error against this trajectory, in CSV or TUM format")
    add("--tum", metavar="FILE", help="write the poses in TUM format, for evo")
    add("--trusted-only", action="store_true", help="leave poses that are not `tracking` out of --tum and --reference")
    add("--bag", metavar="MCAP", help="write the map, scans, TF, particles and status, for Foxglove or ros2 bag play")
    add("--plot", metavar="IMAGE", help="draw the map, the path, its losses and relocations (.png, .svg, .pdf)")
    add("--video", metavar="FILE", help="film the particles, the scan and the status (.gif, .mp4)")


def run(options: argparse.Namespace) -> None:
    outputs, inputs = _outputs(options), load_inputs(options)
    protected, summary, comparison = list(inputs.files), Summary(), None
    if options.reference is not None:
        comparison = Comparison(options.reference, trusted_only=options.trusted_only)
        protected.append(options.reference)
    for path, loaded in inputs.maps.items():
        for line in map_warnings(path, loaded):
            notice(line)
    with ExitStack() as stack:
        temporary = stack.enter_context(atomic_outputs(outputs, protected))
        observers: list[Observer] = [summary.add, *([comparison.add] if comparison else [])]
        for name, path in outputs.items():
            writer = _writer(name, temporary[name], options, inputs, comparison)
            observers.append(stack.enter_context(_blaming(path, writer)))
        compiling = _play(inputs, observers)
        with naming(options.recording):
            lines = summary.lines(compiling) + (comparison.lines() if comparison else [])
    lines += [f"Wrote {path}" for path in outputs.values() if path != STDOUT]
    print(*map(printable, lines), sep="\n", file=sys.stderr if STDOUT in outputs.values() else sys.stdout)


def _play(inputs: Inputs, observers: list[Observer]) -> float:
    """Returns the seconds that went into compiling."""
    steps = replay(inputs.recording, inputs.maps, inputs.settings)
    with closing(steps), watching_numba() as numba, progress_bar(inputs.recording) as advance:
        for step in numba.left_out_of(steps):
            for observe in observers:
                observe(step)
            advance()
    return numba.seconds if numba.compiled else 0.0


def _outputs(options: argparse.Namespace) -> dict[str, Path]:
    paths = {name: output_path(path) for name in _OUTPUTS if (path := getattr(options, name)) is not None}
    if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
        raise InputError(f"{' and '.join('--' + name for name in paths)} must name different files")
    if "bag" in paths and paths["bag"].suffix.lower() != ".mcap":
        raise InputError(f"the bag {options.bag} is one file, whose name must end in .mcap")
    if options.trusted_only and "tum" not in paths and options.reference is None:
        raise InputError("--trusted-only acts on --tum and --reference, and neither is given")
    return paths


def _writer(
    name: str, path: Path, options: argparse.Namespace, inputs: Inputs, comparison: Comparison | None
) -> AbstractContextManager[Observer]:
    if name == "output":
        return _csv(path)
    if name == "tum":
        return _tum(path, options.trusted_only)
    if name == "bag":
        return _bag(path, inputs)
    from pf_localization.pictures.replay_film import filming

    reference = comparison.reference[:, 1:3] if comparison else None
    return filming(list(inputs.maps.values()), reference, path, video=name == "video")


@contextmanager
def _blaming(path: Path, writer: AbstractContextManager[Observer]) -> Iterator[Observer]:
    """A failure to write names this output, whichever others are open."""

    def observe(step: Step) -> None:
        try:
            write(step)
        except OSError:
            with naming_system_errors(path):
                raise

    with naming_system_errors(path), writer as write:
        yield observe


@contextmanager
def _csv(path: Path) -> Iterator[Observer]:
    with path.open("w") as file:
        file.write(trajectory.CSV_HEADER)
        yield lambda step: file.write(trajectory.csv_row(step.paired.stamp, step.estimate))


@contextmanager
def _tum(path: Path, trusted_only: bool) -> Iterator[Observer]:
    untrusted = 0

    def write(step: Step) -> None:
        nonlocal untrusted
        trusted = step.estimate.status is Status.TRACKING
        if trusted or not trusted_only:
            untrusted += not trusted and step.estimate.pose is not None
            file.write(trajectory.tum_row(step.paired.stamp, step.estimate))

    with path.open("w") as file:
        file.write(trajectory.TUM_HEADER)
        yield write
    if untrusted:
        notice(f"{untrusted:,} of the poses in --tum are not trusted; --trusted-only leaves them out")


@contextmanager
def _bag(path: Path, inputs: Inputs) -> Iterator[Observer]:
    from pf_localization.formats.bags.writer import writing_bag

    with writing_bag(path, inputs.maps.values(), inputs.settings) as bag:
        yield lambda step: bag.add(step.paired, step.estimate, step.localizer.particles)
