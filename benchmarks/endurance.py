"""Ten kilometres through a warehouse of identical aisles and offices, with people and pallets that keep moving."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from pf_localization import Localizer, Scan, Settings, Status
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
]
_FURNITURE = [Box(44.2, y + 1.5, 1.2, 0.8) for y in _OFFICES] + [Box(x, 19.4, 1.2, 0.8) for x in range(6, 36, 4)]
_STEP = 0.2  # metres and seconds


def main(kilometres: float = 10.0, seed: int = 0) -> None:
    rng, mapped = np.random.default_rng(seed), FloorPlan([*_BUILDING, *_FURNITURE])
    robot = Orazio(mapped, (2.5, _AISLES[0], 0.0), seed=seed, lidar=Lidar(reach=10, noise=0.02, dropouts=0.05))
    localizer = Localizer(mapped.grid(unknown_outside=True), settings=Settings(random_seed=seed))
    localizer.set_pose(robot.pose)
    statuses: Counter[Status] = Counter()
    errors, travelled, relocations, last = [], 0.0, 0, robot.pose
    while travelled < kilometres * 1000:
        robot.world = _cluttered(rng)
        for truth in robot.follow(_errand(rng), speed=1.0, dt=_STEP):
            estimate = localizer.update(robot.odometry, _with_people(robot.scan(), rng))
            assert estimate.pose is not None
            errors.append(math.dist(estimate.pose[:2], truth[:2]))
            relocations += len(errors) > 1 and errors[-1] > errors[-2] + 0.75
            travelled, last = travelled + math.dist(last[:2], truth[:2]), truth
            statuses[estimate.status] += 1
    median, high, worst = np.percentile(errors, [50, 95, 100]) * 100
    print(f"{travelled / 1000:.1f} km, {len(errors):,} scans: {relocations} false relocations")
    print(f"error: median {median:.1f} cm, 95th percentile {high:.1f} cm, worst {worst:.0f} cm")
    print("scans:", ", ".join(f"{statuses[status]:,} {status}" for status in Status))


def _errand(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Up one aisle, into an office, and back down another."""
    up, down, office = rng.choice(_AISLES), rng.choice(_AISLES), rng.choice(_OFFICES)
    yield from [(2.5, up), (37.5, up), (37.5, office), (42.0, office), (37.5, office), (37.5, down), (2.5, down)]


def _cluttered(rng: np.random.Generator) -> FloorPlan:
    """Mapped furniture is moved or gone, and pallets that are not on the map line the aisles."""
    furniture = [box._replace(x=box.x + rng.uniform(-0.6, 0.1)) for box in _FURNITURE if rng.random() < 0.7]
    pallets = [Box(rng.uniform(6, 34), rng.choice(_AISLES) + rng.choice([-0.8, 0.8]), 1.2, 0.6) for _ in range(20)]
    return FloorPlan([*_BUILDING, *furniture, *pallets])


def _with_people(scan: Scan, rng: np.random.Generator) -> Scan:
    """A crowd that swells and thins each minute, up to half of the scan."""
    assert scan.stamp is not None
    for first in rng.integers(len(scan.ranges), size=round(12 * math.sin(scan.stamp * math.pi / 60) ** 2)):
        hidden = scan.ranges[first : first + 20]
        np.minimum(hidden, rng.uniform(0.5, 1.5), out=hidden)
    return scan


if __name__ == "__main__":
    main()
