"""Runs with a known path to learn from: generated days, and real recordings where they are present."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.fitting import wear
from benchmarks.ground.days import DAYS_A_BUILDING, Start, draw_day
from benchmarks.trials import DATA
from pf_localization import GridMap, Scan, load_map
from pf_localization.geometry import Array

_SEED = 1000  # of the generated days; no benchmark drives these
_METRES = 25.0
_TROUBLES = (0, 0, 0, 1, 1, 1, 1, 2)  # on each of a building's days
_REAL_METRES = 30.0  # of one stretch
_FOLDERS = ("runs", "strangers", "field")
_STALE = 0.3  # the share of real stretches whose map is altered
_PUSHED = 0.2  # and whose wheels miss some of the way


@dataclass(eq=False)
class Run:
    building: str
    real: bool
    grid: GridMap
    wrong_grid: GridMap  # of another building
    scans: list[Scan]
    odometry: Array | None  # (n, 3); None if the robot has no wheels
    truth: Array  # (n, 3); NaN where it is not known


def generated_run(number: int) -> Run:
    day = draw_day(_SEED, number, Start.COLD, _TROUBLES[number % len(_TROUBLES)], _METRES)
    building = number // DAYS_A_BUILDING
    return Run(f"generated {building}", False, day.grid, _wrong_grid(building), day.scans, day.odometry, day.truth)


def real_files() -> list[Path]:
    """The laser runs."""
    paths = [path for folder in _FOLDERS for path in sorted((DATA / folder).glob("*.npz"))]
    return [path for path in paths if len(np.load(path)["laser"])]


def real_run(number: int) -> Run:
    """A stretch of one. Each building takes its turn, and most stretches get some trouble painted in."""
    rng = np.random.default_rng([_SEED, number])
    buildings = _real_buildings()
    building = list(buildings)[number % len(buildings)]
    other = [name for name in buildings if name != building][rng.integers(len(buildings) - 1)]
    with np.load(buildings[building][rng.integers(len(buildings[building]))]) as file:
        run = dict(file)
    rows = _stretch(run["reference"], rng)
    first, increment, reach, *mount = run["laser"].tolist()
    scans = [
        Scan(ranges, first, increment, range_min=0.05, range_max=reach, mount=tuple(mount), stamp=stamp)
        for ranges, stamp in zip(run["readings"][rows], run["stamps"][rows].tolist(), strict=True)
    ]
    grid = _grid(building)
    if rng.random() < _STALE:
        grid = wear.stale(grid, rng.uniform(0.2, 0.7), rng)
    scans = wear.obstructed(wear.cut_down(scans, rng), rng)
    odometry = run["odometry"][rows] if run.get("wheels", True) else None
    if odometry is not None and rng.random() < _PUSHED:
        odometry = wear.pushed(odometry)
    return Run(building.stem, True, grid, _grid(other), scans, odometry, run["reference"][rows])


@cache
def _wrong_grid(building: int) -> GridMap:
    return draw_day(_SEED, building * DAYS_A_BUILDING, Start.ASTRAY, 0, 1.0).grid


@cache
def _real_buildings() -> dict[Path, list[Path]]:
    """The runs on each map."""
    buildings: dict[Path, list[Path]] = {}
    for path in real_files():
        buildings.setdefault((path.parent / str(np.load(path)["map"])).resolve(), []).append(path)
    return buildings


@cache
def _grid(path: Path) -> GridMap:
    grid = load_map(path)
    assert isinstance(grid, GridMap)
    return grid


def _stretch(reference: Array, rng: Generator) -> slice:
    known = np.flatnonzero(np.isfinite(reference[:, 0]))
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(reference[known, :2], axis=0).T)))
    begin = rng.uniform(0, max(travelled[-1] - _REAL_METRES, 0))
    inside = known[(travelled >= begin) & (travelled <= begin + _REAL_METRES)]
    return slice(inside[0], inside[-1] + 1)
