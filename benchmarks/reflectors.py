"""The error along a simulated corridor, by its bare walls and by reflectors on them."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import LandmarkMap, Localizer, Settings, Status
from pf_localization.inputs.feeding import feed
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.reflectors import reflectors_in
from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.orazio import Drift, Orazio
from pf_localization.sim.sensors import Lidar

CASES = {"walls": (False, True), "walls and reflectors": (True, True), "both, and no wheels": (True, False)}


def main() -> None:
    print("40 m with an 8 m lidar, wheels 5% off and a post every 2 to 4 m; three seeds")
    print(f"{'':22} median m  worst m  tracking")
    for name, (posts, wheels) in CASES.items():
        errors, tracking = np.transpose([row for seed in range(3) for row in _drive(seed, posts, wheels)])
        print(f"{name:22} {np.median(errors):8.3f} {errors.max():8.3f} {tracking.mean():9.0%}")


def _drive(seed: int, posts: bool, wheels: bool) -> list[tuple[float, bool]]:
    along = np.cumsum(np.random.default_rng(seed).uniform(2, 4, 40))
    corridor = FloorPlan(room(0, 0, 70, 2.5), [(x, (0.05, 2.45)[i % 2]) for i, x in enumerate(along[along < 69])])
    lidar, drift = Lidar(beams=720, reach=8, reflector_radius=0.03), Drift(left_scale=1.05, right_scale=1.05)
    robot = Orazio(corridor, (12, 1.2, 0), seed=seed, lidar=lidar, drift=drift)
    settings = Settings(reflector_intensity=200, random_seed=seed)
    localizer = Localizer(corridor.grid(), LandmarkMap(corridor.landmarks), settings=settings)
    localizer.set_pose(robot.pose, odom_from_base=robot.odometry)
    rows = []
    for truth in robot.follow([(52, 1.2)], speed=1.0):
        scan, intensities = robot.scan_with_intensities()
        odometry, seen = robot.odometry if wheels else None, reflectors_in(scan, intensities, settings)
        paired = Paired(robot.time, None, scan, odom_from_base=odometry, reflectors=seen)
        estimate = feed(localizer, paired, scans=True, landmarks=posts)
        assert estimate and estimate.pose
        rows.append((math.dist(estimate.pose[:2], truth[:2]), estimate.status is Status.TRACKING))
    return rows


if __name__ == "__main__":
    main()
