"""Finds the presets of config/ by name, in a checkout and in any kind of install."""

from __future__ import annotations

import os
from pathlib import Path

from pf_localization.formats.source import FileError, PathLike, as_path

PRESETS = ("beam_entropy", "beam_roulette", "landmarks_velocity", "likelihood_field_decay")


def preset_or_path(given: PathLike) -> Path:
    """A file of that name wins. Else `beam_roulette` is the preset, and so is `config/beam_roulette.yaml`."""
    path = as_path(given)
    name = path.name.removesuffix(".yaml")
    if os.path.isfile(path) or path.parent not in (Path(), Path("config")):
        return path
    if name in PRESETS:
        return _installed(name)
    if not path.suffix and not os.path.exists(path):
        raise FileError(path, f"no such file, and not one of the presets {', '.join(PRESETS)}")
    return path


def _installed(name: str) -> Path:
    """pip and colcon both put share/ beside the lib/ that holds the package, at some depth."""
    here = Path(__file__).absolute()
    folders = [here.resolve().parents[2] / "config", *(up / "share/pf_localization/config" for up in here.parents)]
    for folder in folders:
        if (file := folder / f"{name}.yaml").is_file():
            return file
    raise FileError(name, "this install has no share/pf_localization/config, where the presets lie")
