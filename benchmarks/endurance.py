"""100 km through a warehouse of identical aisles that keeps changing, with unmapped rooms, crowds and kidnappings."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from pf_localization import Estimate, GridMap, Localizer, Settings, Status
from pf_localization.geometry import Pose
from pf_localization.sim.crowd import Crowd
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

_AISLES = [2.0 + 3 * i for i in range(6)]  # their middles, along y
_OFFICES = [2.5 + 5 * i for i in range(4)]
_BUILDING = [
    *room(0, 0, 45, 20),
    *(Box(20, y + 1.5, 30, 0.8) for y in _AISLES[:-1]),
    *(wall(40, y - 2.5, 45, y - 2.5) for y in _OFFICES[1:]),
    *(wall(40, y + side * 0.7, 40, y + side * 2.5) for y in _OFFICES for side in (-1, 1)),
    *(Box(x, y, 0.6, 0.6) for x, y in ((0.4, 3.2), (0.4, 9.0), (0.9, 15.5), (39.5, 5.2), (39.5, 14.2))),  # pillars
]
_FURNITURE = [Box(44.2, y + 1.5, 1.2, 0.8) for y in _OFFICES] + [Box(x, 19.4, 1.2, 0.8) for x in range(6, 36, 4)]
_UNMAPPED = (40.2, 10.0)  # the offices beyond this x and y
_STEP = 0.2  # metres and seconds
_KIDNAPPED = 0.1  # the share of errands that begin with it
_WRONG = 1.0  # metres


@dataclass
class _Tally:
    statuses: Counter[Status] = field(default_factory=Counter)
    errors: list[float] = field(default_factory=list)  # of the scans that are `tracking`
    recoveries: list[float] = field(default_factory=list)  # metres
    travelled: float = 0.0
    kidnapped_at: float | None = None
    kidnappings: int = 0
    false_relocations: int = 0

    def add(self, estimate: Estimate, truth: Pose) -> None:
        error = math.dist(estimate.pose[:2], truth[:2]) if estimate.pose else math.inf
        self.statuses[estimate.status] += 1
        self.false_relocations += (estimate.relocated or 0.0) > _WRONG and error > _WRONG
        if estimate.status is Status.TRACKING:
            self.errors.append(error)
            if self.kidnapped_at is not None and error < _WRONG:
                self.recoveries.append(self.travelled - self.kidnapped_at)
                self.kidnapped_at = None

    def report(self) -> None:
        scans, errors = self.statuses.total(), np.array(self.errors)
        print(f"{self.travelled / 1000:.1f} km, {scans:,} scans: {self.false_relocations} false relocations")
        print("status:", ", ".join(f"{status} {self.statuses[status] / scans:.1%}" for status in Status))
        median, high, worst = np.percentile(errors, [50, 95, 100]) * 100
        print(f"while tracking: median error {median:.1f} cm, 95th percentile {high:.1f} cm, worst {worst:.0f} cm")
        print(f"tracking and over {_WRONG:g} m off: {np.count_nonzero(errors > _WRONG):,} scans")
        if self.recoveries:
            median, worst = np.percentile(self.recoveries, [50, 100])
            found = f"{len(self.recoveries)} of {self.kidnappings} kidnappings"
            print(f"tracking again after {found}: a median of {median:.0f} m later, at most {worst:.0f} m")


def main(kilometres: float = 100.0, seed: int = 0) -> None:
    rng, crowd, tally = np.random.default_rng(seed), Crowd(14, seed), _Tally()
    robot = Orazio(_cluttered(rng), (2.5, _AISLES[0], 0.0), seed=seed, lidar=Lidar(reach=10, noise=0.02, dropouts=0.05))
    localizer = Localizer(_map(), settings=Settings(random_seed=seed))
    localizer.set_pose(robot.pose)
    while tally.travelled < kilometres * 1000:
        world, robot.world = robot.world, _cluttered(rng)
        if tally.statuses and tally.kidnapped_at is None and rng.random() < _KIDNAPPED:
            robot.teleport((rng.uniform(2, 3), rng.uniform(2, 18), rng.uniform(-math.pi, math.pi)))
            tally.kidnapped_at, tally.kidnappings = tally.travelled, tally.kidnappings + 1
        else:  # what is in sight does not change all at once
            near = [box for box in world.boxes[len(_BUILDING) :] if box.x < 14]
            robot.world = FloorPlan([*_BUILDING, *near, *(b for b in robot.world.boxes[len(_BUILDING) :] if b.x >= 14)])
        last = robot.pose
        for truth in robot.follow(_errand(rng), speed=1.0, dt=_STEP):
            scan = crowd.hide(robot.scan(), math.sin(robot.time * math.pi / 60) ** 2)  # up to half of it, each minute
            tally.travelled, last = tally.travelled + math.dist(last[:2], truth[:2]), truth
            tally.add(localizer.update(robot.odometry, scan), truth)
    tally.report()


def _map() -> GridMap:
    grid = FloorPlan([*_BUILDING, *_FURNITURE]).grid(unknown_outside=True)
    column, row = (round((at - origin) / grid.resolution) for at, origin in zip(_UNMAPPED, grid.origin, strict=False))
    grid.cells[row:, column:] = -1
    return grid


def _errand(rng: np.random.Generator) -> list[tuple[float, float]]:
    """Up one aisle, into an office, and back down another."""
    up, down, office = rng.choice(_AISLES), rng.choice(_AISLES), rng.choice(_OFFICES)
    return [(2.5, up), (37.5, up), (37.5, office), (42.0, office), (37.5, office), (37.5, down), (2.5, down)]


def _cluttered(rng: np.random.Generator) -> FloorPlan:
    """Mapped furniture is moved or gone, and pallets that are not on the map line the aisles."""
    furniture = [box._replace(x=box.x + rng.uniform(-0.6, 0.1)) for box in _FURNITURE if rng.random() < 0.7]
    pallets = [Box(rng.uniform(6, 34), rng.choice(_AISLES) + rng.choice([-0.8, 0.8]), 1.2, 0.6) for _ in range(20)]
    return FloorPlan([*_BUILDING, *furniture, *pallets])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kilometres", type=float, default=100.0)
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
