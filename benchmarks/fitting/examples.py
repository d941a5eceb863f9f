"""Gathers the examples of many runs."""

from __future__ import annotations

import multiprocessing
from typing import NamedTuple

import numpy as np

from benchmarks.fitting.motions import Motions, motions
from benchmarks.fitting.places import Searched, Tracked, searches, tracks
from benchmarks.fitting.runs import generated_run, real_files, real_run
from benchmarks.ground.days import DAYS_A_BUILDING
from pf_localization import Settings
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.warm_up import warm_up


class Examples(NamedTuple):
    """Of one run."""

    building: str
    real: bool
    searches: list[Searched]
    tracks: list[Tracked]
    motions: Motions


def gather(runs: int, jobs: int) -> list[Examples]:
    """Of that many generated days, and as many stretches of real runs if there are any."""
    warm_up(Settings())
    wanted = [(real, number) for real in (False, True) for number in range(runs) if not real or real_files()]
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        return pool.starmap(examples_of, wanted, chunksize=DAYS_A_BUILDING)


def examples_of(real: bool, number: int) -> Examples:
    run = real_run(number) if real else generated_run(number)
    laser = Laser(run.grid, Settings())
    of_motions = motions(run, laser, np.random.default_rng([number, real, 1]))
    rng = np.random.default_rng([number, real])
    return Examples(run.building, real, searches(run, laser, rng), tracks(run, laser, rng), of_motions)
