"""Preparing a map and searching all of it, from an ordinary floor to 40 million cells. Each runs in a new process."""

from __future__ import annotations

import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.trials import DATA
from pf_localization import GridMap, Localizer, Scan, Settings, load_map
from pf_localization.geometry import Pose, compose
from pf_localization.maps.grid import FREE, OCCUPIED
from pf_localization.warm_up import warm_up

_TSUKUBA = DATA / "maps" / "huge-tsukuba" / "tc.yaml"
_SEARCHES = 5
_REACH = 25.0


def main() -> None:
    print(
        "map                  cells  free m²  prepare s  peak MB  search s  per 1,000 m²    guess right  wrongly sure"
    )
    for name in ("hall 32 m", "hall 100 m", "hall 320 m", *(["huge-tsukuba"] if _TSUKUBA.exists() else [])):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            print(process.submit(_measure, name).result(), flush=True)


def _measure(name: str) -> str:
    warm_up(Settings())
    grid = _hall(float(name.split()[1])) if name.startswith("hall") else load_map(_TSUKUBA)
    assert isinstance(grid, GridMap)
    started = time.perf_counter()
    localizer = Localizer(grid, settings=Settings(random_seed=0))
    prepared = time.perf_counter() - started
    rng, times, right, wrong = np.random.default_rng(0), [], 0, 0
    for _ in range(_SEARCHES):
        truth, scan = _random_scan(grid, rng)
        localizer.search()
        estimate = localizer.update((0.0, 0.0, 0.0), scan)
        found = estimate.pose is not None and math.dist(estimate.pose[:2], truth[:2]) < 0.3
        times.append((estimate.update_ms or 0) / 1e3)
        right, wrong = right + found, wrong + (not found and estimate.status == "tracking")
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    area, search = (grid.cells.size - np.count_nonzero(grid.cells)) * grid.resolution**2, max(times)
    return (
        f"{name:14} {grid.cells.size:11,} {area:8,.0f} {prepared:10.2f} {peak:8.0f} {search:9.2f}"
        f" {search / area * 1000:13.3f} {right:9} of {_SEARCHES} {wrong:13}"
    )


def _hall(side: float) -> GridMap:
    """A square hall with a crate for every 25 m²."""
    rng, size = np.random.default_rng(0), round(side / 0.05)
    cells = np.full((size, size), OCCUPIED, np.int8)
    cells[2:-2, 2:-2] = FREE
    for row, column, high, wide in rng.integers((0, 0, 6, 6), (size, size, 60, 60), (round(side**2 / 25), 4)):
        cells[row : row + high, column : column + wide] = OCCUPIED
    return GridMap(cells, 0.05)


def _random_scan(grid: GridMap, rng: np.random.Generator) -> tuple[Pose, Scan]:
    """From a free cell with walls in sight, by stepping along each ray."""
    steps, angles = np.arange(0, _REACH / grid.resolution, 0.5), np.arange(360) * math.tau / 360
    while True:
        (row, column), yaw = rng.random(2) * grid.cells.shape, rng.uniform(-math.pi, math.pi)
        if grid.cells[int(row), int(column)] != FREE:
            continue
        rows = np.clip(row + np.outer(np.sin(yaw + angles), steps), 0, grid.cells.shape[0] - 1).astype(int)
        columns = np.clip(column + np.outer(np.cos(yaw + angles), steps), 0, grid.cells.shape[1] - 1).astype(int)
        walls = grid.cells[rows, columns] == OCCUPIED
        ranges = np.where(walls.any(axis=1), steps[walls.argmax(axis=1)] * grid.resolution, math.inf)
        if np.isfinite(ranges).mean() > 0.5 and ranges.min() > 0.4:
            truth = compose(grid.origin, (column * grid.resolution, row * grid.resolution, yaw))
            return truth, Scan(ranges + rng.normal(0, 0.02, 360), 0.0, math.tau / 360, range_max=_REACH)


if __name__ == "__main__":
    main()
