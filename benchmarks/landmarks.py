"""The cost of a landmark update as the map grows at equal density."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import LandmarkMap, Localizer, Settings
from pf_localization.sim.floor_plan import FloorPlan
from pf_localization.sim.orazio import Orazio

_COUNTS = (100, 10_000, 100_000)
_AREA_EACH = 4.0  # square metres
_STEPS = 400


def main() -> None:
    """Every map has the same 100 landmarks in its middle, where the robot circles, so all get the same sightings."""
    rng, half = np.random.default_rng(0), math.sqrt(_COUNTS[0] * _AREA_EACH) / 2
    middle = rng.uniform(-half, half, (_COUNTS[0], 2))
    robot, localizers = Orazio(FloorPlan([], middle), (0.0, -3.0, 0.0)), []
    for count in _COUNTS:
        around = rng.uniform(-1, 1, (count, 2)) * math.sqrt(count * _AREA_EACH) / 2
        landmarks = LandmarkMap(np.vstack([middle, around[np.abs(around).max(axis=1) > half]]))
        localizers.append(Localizer(landmarks, settings=Settings(min_particles=2000, random_seed=0)))
        localizers[-1].set_pose(robot.pose)
    times = []
    for _ in range(_STEPS):
        robot.drive(0.6, 0.2, 0.2)
        sightings = robot.sightings()
        times.append([localizer.update(robot.odometry, sightings).update_ms or 0.0 for localizer in localizers])
    medians = np.median(times, axis=0)
    for count, median in zip(_COUNTS, medians, strict=True):
        print(f"{count:7,} landmarks, 2,000 particles: {median:.2f} ms ({median / medians[0]:.2f}x)")


if __name__ == "__main__":
    main()
