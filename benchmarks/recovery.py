"""Search, kidnapping and stale maps in the simulated office. It needs no recordings."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pf_localization import Localizer, Settings, Status
from pf_localization.sim.crowd import Crowd
from pf_localization.sim.floor_plan import Box, FloorPlan
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

_SEEDS = 10
_LIDAR = Lidar(field_of_view=math.pi, reach=6, noise=0.02)
_WALLS = 11  # the office's first boxes; the rest is furniture
_RIGHT, _WRONG = 0.5, 1.0  # metres

Row = tuple[bool, float, float]  # whether a scan is `tracking`, its error, and the metres driven so far


def main() -> None:
    trials: dict[str, Callable[[int], list[Row]]] = {
        "no pose": lambda seed: _run(seed, OFFICE, given=False),
        "kidnapped": lambda seed: _run(seed, OFFICE, kidnapped=True),
        "stale map": lambda seed: _run(seed, _stale(seed)),
        "stale map, no pose": lambda seed: _run(seed, _stale(seed), given=False),
        "crowd": lambda seed: _run(seed, OFFICE, people=14),
    }
    print(f"One lap of the office for each of {_SEEDS} seeds, with a 6 m lidar that sees 180 degrees")
    print(f"{'':20} found  after m  right  wrong")
    for name, trial in trials.items():
        laps = [np.array(trial(seed)) for seed in range(_SEEDS)]
        right = [(lap[:, 0] > 0) & (lap[:, 1] < _RIGHT) for lap in laps]
        after = [lap[each.argmax(), 2] if each[-1] else math.inf for lap, each in zip(laps, right, strict=True)]
        wrong = np.mean([np.mean((lap[:, 0] > 0) & (lap[:, 1] > _WRONG)) for lap in laps])
        shares = f"{np.mean([each.mean() for each in right]):6.1%} {wrong:6.1%}"
        print(f"{name:20} {np.isfinite(after).sum():5} {np.median(after):8.1f} {shares}")


def _stale(seed: int) -> FloorPlan:
    """A third of the furniture is not on the map, and the rest is drawn up to 0.8 m off."""
    rng = np.random.default_rng(seed)
    moved = [box._replace(x=box.x + rng.uniform(-0.8, 0.8), y=box.y + rng.uniform(-0.8, 0.8)) for box in OFFICE.boxes]
    gone = [Box(rng.uniform(1, 11), rng.uniform(1, 7), 0.8, 0.8) for _ in range(4)]
    return FloorPlan([*OFFICE.boxes[:_WALLS], *(box for box in moved[_WALLS:] if rng.random() < 2 / 3), *gone])


def _run(seed: int, mapped: FloorPlan, *, given: bool = True, kidnapped: bool = False, people: int = 0) -> list[Row]:
    robot, crowd, turn = Orazio(OFFICE, START, seed=seed, lidar=_LIDAR), Crowd(people, seed), seed % len(ROUTE)
    localizer = Localizer(mapped.grid(unknown_outside=True), settings=Settings(random_seed=seed))
    start = (*ROUTE[turn], float(seed))
    if kidnapped:
        localizer.set_pose(START)
        for _ in robot.follow([(3.5, 2.0)]):
            localizer.update(robot.odometry, robot.scan())
    robot.teleport(start)
    if given and not kidnapped:
        localizer.set_pose(start)
    rows, driven, last = [], 0.0, robot.pose
    for truth in robot.follow([*ROUTE[turn + 1 :], *ROUTE[: turn + 1]], dt=0.2):
        estimate = localizer.update(robot.odometry, crowd.hide(robot.scan()))
        driven, last = driven + math.dist(last[:2], truth[:2]), truth
        error = math.dist(estimate.pose[:2], truth[:2]) if estimate.pose else math.inf
        rows.append((estimate.status is Status.TRACKING, error, driven))
    return rows


if __name__ == "__main__":
    main()
