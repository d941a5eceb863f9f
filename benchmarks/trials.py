"""Runs with a known path, simulated or recorded, and how far a localizer strays from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pf_localization import GridMap, LandmarkMap, Localizer, Scan, Settings, Sightings, load_map
from pf_localization.geometry import Array
from pf_localization.readings import Reading
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"  # the public recordings, if they are there


@dataclass(frozen=True)
class Trial:
    map: GridMap | LandmarkMap
    readings: list[Reading]
    odometry: Array  # (n, 3)
    reference: Array  # (n, 3); NaN where a reading has none

    def part(self, begin: int, end: int | None = None) -> Trial:
        rows = slice(begin, end)
        return Trial(self.map, self.readings[rows], self.odometry[rows], self.reference[rows])

    def legs(self, count: int, length: float) -> list[Trial]:
        """Stretches of that many metres, evenly spread over the run."""
        travel = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(self.odometry[:, :2], axis=0).T))])
        starts = np.linspace(0, max(travel[-1] - length, 0), count)
        return [self.part(*np.searchsorted(travel, [start, start + length])) for start in starts]


def simulated(landmarks: bool) -> Trial:
    """Two laps of the demo's office, with five readings a second."""
    robot = Orazio(OFFICE, START, seed=1)
    sense = robot.sightings if landmarks else robot.scan
    readings, odometry, truth = zip(
        *((sense(), robot.odometry, pose) for pose in robot.follow(2 * ROUTE, dt=0.2)), strict=True
    )
    world = LandmarkMap(OFFICE.landmarks) if landmarks else OFFICE.grid()
    return Trial(world, list(readings), np.array(odometry), np.array(truth))


def recorded(name: str) -> Trial:
    """From its first reference pose on."""
    with np.load(DATA / "runs" / f"{name}.npz") as file:
        run = dict(file)
    rows = list(zip(run["readings"], run["stamps"].tolist(), strict=True))
    readings: list[Reading]
    if len(run["laser"]):
        first, increment, reach, *mount = run["laser"].tolist()
        readings = [Scan(ranges, first, increment, range_max=reach, mount=mount, stamp=stamp) for ranges, stamp in rows]
    else:
        readings = [Sightings(points, stamp=stamp) for points, stamp in rows]
    trial = Trial(load_map(DATA / "runs" / str(run["map"])), readings, run["odometry"], run["reference"])
    return trial.part(int(np.isfinite(trial.reference[:, 0]).argmax()))


def play(trial: Trial, settings: Settings, seed: int, known_start: bool) -> tuple[Array, list[float]]:
    """The position error at each reference pose, infinite with no estimate, and each update's milliseconds."""
    localizer = Localizer(trial.map, settings=replace(settings, random_seed=seed))
    if known_start:
        localizer.set_pose(tuple(trial.reference[0]))
    errors, times = [], []
    for reading, odometry, reference in zip(trial.readings, trial.odometry, trial.reference, strict=True):
        estimate = localizer.update(tuple(odometry), reading)
        if math.isfinite(reference[0]):
            errors.append(math.dist(estimate.pose[:2], reference[:2]) if estimate.pose else math.inf)
        if estimate.update_ms is not None and (isinstance(reading, Scan) or len(reading.points)):
            times.append(estimate.update_ms)
    return np.array(errors), times
