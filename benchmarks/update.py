"""The time of a whole update, beside the weighting step alone of a plain NumPy likelihood field.

The contenders take turns scan by scan, so that a busy machine slows them alike.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.trials import Trial, simulated
from pf_localization import GridMap, Localizer, Scan, Settings
from pf_localization.geometry import Array
from pf_localization.maps.distance import DistanceField
from pf_localization.warm_up import warm_up

Contender = Callable[[int], float | None]  # a scan's number -> milliseconds, or None if it did not weigh
BEAMS = 60


def main() -> None:
    warm_up()
    trial = simulated(landmarks=False)
    print(f"Median ms for one scan in the simulated office, {BEAMS} beams")
    print("particles   update  ns a particle   NumPy weighting  two threads  beam model")
    for count, scans in ((500, 400), (2000, 400), (20_000, 200), (200_000, 40)):
        contenders = [_ours(trial, count), _ours(trial, count, threads=2), _ours(trial, count, laser_model_type="beam")]
        one, two, beam, plain = _race([*contenders, _plain(trial, count)], scans)
        print(
            f"{count:9,} {one:8.2f} {one / count * 1e6:14.0f} {plain:9.2f} ({plain / one:4.1f}x)"
            f" {two:6.2f} ({one / two:.2f}x) {beam:9.2f}"
        )


def _race(contenders: list[Contender], scans: int, turn: int = 10) -> list[float]:
    times: list[list[float | None]] = [[] for _ in contenders]
    for first in range(0, scans, turn):
        for own, contender in zip(times, contenders, strict=True):
            own.extend(contender(i) for i in range(first, first + turn))
    return [float(np.median([each for each in own if each is not None])) for own in times]


def _ours(trial: Trial, count: int, **changes: Any) -> Contender:
    """Every scan is weighed and resampled, which is more work than the default gates allow."""
    ungated: dict[str, Any] = {"update_min_d": 0, "update_min_a": 0, "resample_threshold": 1, **changes}
    localizer = Localizer(trial.map, settings=Settings(min_particles=count, max_particles=count, **ungated))
    localizer.set_pose(tuple(trial.reference[0]))
    return lambda i: localizer.update(tuple(trial.odometry[i]), trial.readings[i]).update_ms


def _plain(trial: Trial, count: int) -> Contender:
    assert isinstance(trial.map, GridMap)
    field = DistanceField(trial.map)
    table = np.log(0.8 * np.exp(-0.5 * field.squared * (field.resolution / 0.1) ** 2) + 0.2)
    cloud = np.random.default_rng(0).normal(0, (0.05, 0.05, 0.02), (count, 3)) - field.origin

    def weigh(i: int) -> float:
        scan, poses = trial.readings[i], cloud + trial.reference[i]
        assert isinstance(scan, Scan)
        started = time.perf_counter()
        _plain_weights(table, field.resolution, poses, scan)
        return (time.perf_counter() - started) * 1e3

    return weigh


def _plain_weights(table: Array, resolution: float, poses: Array, scan: Scan) -> Array:
    valid = np.flatnonzero(np.isfinite(scan.ranges))
    chosen = valid[np.linspace(0, len(valid) - 1, BEAMS).astype(int)]
    angles = scan.angle_min + chosen * scan.angle_increment
    ahead, aside = scan.ranges[chosen] * np.cos(angles), scan.ranges[chosen] * np.sin(angles)
    cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
    columns = np.clip(((poses[:, :1] + cos * ahead - sin * aside) / resolution).astype(int), 0, table.shape[1] - 1)
    rows = np.clip(((poses[:, 1:2] + sin * ahead + cos * aside) / resolution).astype(int), 0, table.shape[0] - 1)
    log_weights = table[rows, columns].sum(axis=1)
    return np.asarray(np.exp(log_weights - log_weights.max()))


if __name__ == "__main__":
    main()
