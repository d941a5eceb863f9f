"""Runs days through the public library, and scores them."""

from __future__ import annotations

import math
import multiprocessing
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.ground.days import CLICK_COVARIANCE, DAYS_A_BUILDING, Day, Start, draw_day
from benchmarks.ground.schedule import in_share, scheduled_day
from benchmarks.ground.tally import Tally, Trace, tally_of
from pf_localization import Localizer, Settings, Status

_WARM_UP_METRES = 3.0


@dataclass(frozen=True, eq=False)
class Score:
    """How one day went. It holds counts and no rows, so that many fit in memory."""

    number: int
    name: str
    start: Start
    robot: str
    troubles: tuple[str, ...]
    ours: Tally
    classic: Tally | None  # None where the classic filter was not run


def classic_settings() -> Settings:
    """The textbook's filter: wheel odometry, a likelihood field and nothing else."""
    return Settings(
        lidar_odometry=False, refine_pose=False, skip_unmapped_rays=False, global_search=False, recovery_model="none"
    )


def score_days(
    numbers: Sequence[int], settings: Settings | None = None, *, seed: int = 0, classic_share: float = 0, jobs: int = 1
) -> list[Score]:
    """The scores in the order of the numbers. They do not depend on `jobs`."""
    return list(each_score(numbers, settings or Settings(), seed, classic_share, jobs))


def each_score(
    numbers: Sequence[int], settings: Settings, seed: int, classic_share: float, jobs: int
) -> Iterator[Score]:
    """The same, as they come. Forked workers inherit whatever the caller has patched."""
    score = partial(_score_day, settings=settings, seed=seed, classic_share=classic_share)
    play(draw_day(0, 0, Start.CARRIED, metres=_WARM_UP_METRES), settings)  # loads kernels once, and off the clock
    if jobs == 1:
        yield from map(score, numbers)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"))
    try:
        yield from pool.map(score, numbers, chunksize=DAYS_A_BUILDING)
    finally:
        pool.shutdown(cancel_futures=True)


def total(scores: Iterable[Score]) -> Tally:
    return sum((score.ours for score in scores), Tally())


def play(day: Day, settings: Settings, trust_all: bool = False) -> Trace:
    """With `trust_all`, every pose counts as trusted, as it must for a filter that reports no status."""
    localizer = Localizer(day.grid, settings=replace(settings, random_seed=max(settings.random_seed, 0)))
    if day.click:
        localizer.set_pose(day.click, CLICK_COVARIANCE)
    trusted = np.zeros(len(day.scans), bool)
    errors = np.full(len(day.scans), np.nan)
    confidences = np.zeros(len(day.scans))
    started = time.process_time()
    for row, (x, y, yaw) in enumerate(day.odometry.tolist()):
        estimate = localizer.update((x, y, yaw), day.scans[row])
        if estimate.pose is None:
            continue
        trusted[row] = trust_all or estimate.status is Status.TRACKING
        errors[row] = math.inf if day.start is Start.ASTRAY else math.dist(estimate.pose[:2], day.truth[row, :2])
        confidences[row] = estimate.confidence
    return Trace(trusted, errors, confidences, time.process_time() - started)


def _score_day(number: int, settings: Settings, seed: int, classic_share: float) -> Score:
    try:
        day = scheduled_day(seed, number)
        count = partial(tally_of, metres=day.metres, carried_at=day.carried_at, astray=day.start is Start.ASTRAY)
        ours = count(play(day, settings))
        classic = count(play(day, classic_settings(), trust_all=True)) if in_share(number, classic_share) else None
    except Exception as error:
        raise RuntimeError(f"a day failed; repeat it with --seed {seed} --day {number}") from error
    return Score(number, day.name, day.start, day.robot, day.troubles, ours, classic)
