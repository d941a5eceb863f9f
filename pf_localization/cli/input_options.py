"""The options that name a recording, its maps and its settings, for every command that localizes one.

The command line overrides --set, which overrides the parameter files.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

from pf_localization import nav2
from pf_localization.errors import InputError
from pf_localization.formats.maps import load_map, map_files
from pf_localization.formats.numbers import as_number
from pf_localization.formats.parameter_file import read_parameters, typed
from pf_localization.formats.presets import PRESETS, preset_or_path
from pf_localization.formats.recording import Recording, open_recording
from pf_localization.formats.source import as_path, naming, notice
from pf_localization.geometry import as_pose
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.settings import Settings

PARAMS_HELP = f"a parameter file of this node or of Nav2, or a preset: {', '.join(PRESETS)}"


@dataclass(frozen=True)
class Inputs:
    settings: Settings
    maps: dict[Path, GridMap | LandmarkMap]
    recording: Recording
    files: list[Path]  # all that was read, which no output may replace


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "recording",
        metavar="RECORDING",
        help="a ROS 2 or ROS 1 bag, a CARMEN or Wean Hall log, or a g2o file; it may be in an archive",
    )
    add(
        "--map",
        action="append",
        default=[],
        help="a map_server YAML file, a Wean .dat, or landmarks; repeat for both kinds",
    )
    add(
        "--initial-pose",
        nargs=3,
        metavar=("X", "Y", "YAW"),
        help="the base at the first reading, in metres and radians",
    )
    add("--seed", type=int, metavar="N", help="seed the random draws (default: random_seed, else 0)")
    add("--params", action="append", default=[], metavar="YAML", help=PARAMS_HELP)
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="override one parameter; may be repeated")


def load_inputs(options: argparse.Namespace) -> Inputs:
    settings = choose_settings(options)
    maps = _load_maps(options.map, settings)
    kinds = {type(loaded) for loaded in maps.values()}
    recording = open_recording(options.recording, settings, scans=GridMap in kinds, landmarks=LandmarkMap in kinds)
    files = [
        *recording.files,
        *map(preset_or_path, options.params),
        *(file for path in maps for file in map_files(path)),
    ]
    return Inputs(settings, maps, recording, files)


def choose_settings(options: argparse.Namespace) -> Settings:
    given = dict(map(_assignment, options.set))
    settings, notices = Settings(), list[str]()
    for path in map(preset_or_path, options.params):
        values = read_parameters(path, namespace=str(given.get("scan_topic", "")).rpartition("/")[0])
        with naming(path):
            settings, more = nav2.resolve_settings(values, settings)
        notices += more
    settings, more = nav2.resolve_settings(given, settings, strict=True)
    if options.initial_pose:
        x, y, yaw = as_pose(
            [as_number(text.rstrip(","), "--initial-pose") for text in options.initial_pose], "--initial-pose"
        )
        settings = replace(settings, set_initial_pose=True, initial_pose_x=x, initial_pose_y=y, initial_pose_yaw=yaw)
    if options.seed is not None and options.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {options.seed}")
    settings = replace(settings, random_seed=max(settings.random_seed, 0) if options.seed is None else options.seed)
    for line in nav2.summarize(notices + more):
        notice(line)
    return settings


def _load_maps(names: list[str], settings: Settings) -> dict[Path, GridMap | LandmarkMap]:
    """A map on the command line takes the place of the parameter for its kind."""
    maps = {as_path(name): load_map(name) for name in names}
    kinds = [type(loaded) for loaded in maps.values()]
    for kind, name in ((GridMap, settings.map_file), (LandmarkMap, settings.landmark_map_file)):
        if name and kind not in kinds:
            maps[as_path(name)] = load_map(name)
    if not maps:
        raise InputError("a map is needed: give --map MAP")
    if len({type(loaded) for loaded in maps.values()}) < len(maps):
        raise InputError(f"give at most one grid and one landmark map, not {' and '.join(map(str, maps))}")
    return maps


def _assignment(text: str) -> tuple[str, object]:
    """Takes ROS's NAME:=VALUE too."""
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set needs NAME=VALUE, not {text!r}")
    name = name.removesuffix(":").strip().lower()
    return name, typed(name, value.strip().strip("\"'"))
