"""Draws a day: a building and its map, a robot and its route, and what goes wrong on the way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from benchmarks.ground.buildings import Building, Style, draw_building, rearranged
from benchmarks.ground.charts import Chart, draw_chart
from benchmarks.ground.draft import Draft
from benchmarks.ground.poses import composed, integrated
from benchmarks.ground.robots import RANGE_MIN, ROBOTS, wheel_steps
from benchmarks.ground.routes import Floor, draw_route
from benchmarks.ground.troubles import TROUBLES, Stage
from benchmarks.ground.troubles.scene import add_passers_by
from pf_localization import GridMap, Scan
from pf_localization.geometry import Array, Pose

DAYS_A_BUILDING = 8  # consecutive numbers share a building and its map, so draw them in order
CLICK_COVARIANCE = np.diag([0.5, 0.5, 0.26]) ** 2  # metres and radians; what RViz states
_CLICK_ERRORS = (0.18, 0.18, 0.15)  # metres and radians; deviations that put a click about 0.25 m off
_LEAST_CARRY = 3.0  # metres
_LIVED_IN_SHARE = 0.5  # of the days
_SAME_STYLE_SHARE = 0.6  # of the wrong maps, besides those that share it by chance
_FIRST_STAMP = 1000.0  # seconds


class Start(Enum):
    CLICK = "click"  # a rough pose from RViz
    COLD = "cold"  # no pose
    CARRIED = "carried"  # a click, and later a kidnapping that neither odometry nor the stamps show
    ASTRAY = "astray"  # no pose, and the map of another building


@dataclass(eq=False)
class Day:
    name: str
    start: Start
    robot: str
    troubles: tuple[str, ...]
    grid: GridMap  # the map that the localizer gets; other days share it
    scans: list[Scan]
    odometry: Array  # (n, 3)
    truth: Array  # (n, 3) in the map frame; NaN when astray
    click: Pose | None  # goes with CLICK_COVARIANCE
    carried_at: int | None  # the first row after the kidnapping
    metres: float = 0.0  # really driven


class _Stream(IntEnum):
    """Each part of a day has its own random numbers, so that a trouble changes nothing but itself."""

    BUILDING = auto()
    WRONG_MAP = auto()
    ROUTE = auto()
    CHOICE = auto()
    WHEELS = auto()
    LIDAR = auto()
    CLICK = auto()
    TROUBLE = auto()


@dataclass(frozen=True, eq=False)
class _Premises:
    building: Building
    chart: Chart
    floor: Floor


def draw_day(seed: int, number: int, start: Start, troubles: int | Sequence[str] = 0, metres: float = 40.0) -> Day:
    """The same arguments give the same day. An integer draws that many different troubles."""
    names = _named(troubles, _random(seed, number, _Stream.CHOICE))
    parking = max((TROUBLES[name].parking for name in names), default=0.0)
    draft = _drive(seed, number, start, metres, parking)

    def trouble(stage: Stage) -> None:
        for place, name in enumerate(TROUBLES):
            if name in names and TROUBLES[name].stage is stage:
                TROUBLES[name].apply(draft, _random(seed, number, _Stream.TROUBLE + place))

    trouble(Stage.SCENE)
    draft.ranges = draft.cast(draft.building.solids(), draft.moving)
    draft.steps = wheel_steps(draft.true_steps, _random(seed, number, _Stream.WHEELS))
    trouble(Stage.SENSING)
    draft.ranges = draft.robot.measure(draft.ranges, _random(seed, number, _Stream.LIDAR))
    draft.odometry = integrated(draft.steps)
    trouble(Stage.MESSAGES)
    return _finished(draft, seed, number, start, names)


def _random(seed: int, number: int, stream: int) -> Generator:
    return np.random.default_rng([seed, number, stream])


def _named(troubles: int | Sequence[str], rng: Generator) -> tuple[str, ...]:
    if isinstance(troubles, int | np.integer):
        troubles = rng.choice(list(TROUBLES), troubles, replace=False).tolist()
    assert not isinstance(troubles, int)
    if unknown := set(troubles) - set(TROUBLES):
        raise ValueError(f"no such trouble: {', '.join(sorted(unknown))}")
    return tuple(name for name in TROUBLES if name in troubles)


@lru_cache(2)
def _premises(seed: int, address: int) -> _Premises:
    rng = _random(seed, address, _Stream.BUILDING)
    building = draw_building(list(Style)[rng.integers(len(Style))], rng)
    return _Premises(building, draw_chart(building, rng), Floor(building))


@lru_cache(2)
def _wrong_chart(seed: int, address: int, style: Style) -> Chart:
    rng = _random(seed, address, _Stream.WRONG_MAP)
    if rng.random() > _SAME_STYLE_SHARE:
        style = list(Style)[rng.integers(len(Style))]
    return draw_chart(draw_building(style, rng), rng)


def _drive(seed: int, number: int, start: Start, metres: float, parking: float) -> Draft:
    """The world of that day, and the true way through it."""
    premises = _premises(seed, number // DAYS_A_BUILDING)
    rng = _random(seed, number, _Stream.ROUTE)
    robot = ROBOTS[rng.integers(len(ROBOTS))]
    building = premises.building
    floor = premises.floor
    lived_in = rng.random() < _LIVED_IN_SHARE
    if lived_in:
        building = rearranged(building, rng.uniform(0.05, 0.2), building.doorways, rng)
        floor = Floor(building)
    first_part = metres * rng.uniform(0.3, 0.5) if start is Start.CARRIED else metres
    truth = draw_route(floor, floor.any_cell(rng), robot, first_part, rng)
    truth = _parked(truth, round(parking * robot.rate))
    carried_at = None
    if start is Start.CARRIED:
        carried_at = len(truth)
        set_down = floor.far_cell(truth[-1], _LEAST_CARRY, rng)
        truth = np.vstack([truth, draw_route(floor, set_down, robot, metres - first_part, rng)])
    draft = Draft(building, premises.chart, robot, truth, carried_at)
    if lived_in:
        add_passers_by(draft, int(rng.integers(1, 5)), rng)
    return draft


def _parked(truth: Array, rows: int) -> Array:
    """Adds a stop of that many rows where the robot is slowest in the middle of its route."""
    begin = len(truth) // 4
    speeds = np.linalg.norm(np.diff(truth[begin : len(truth) - begin, :2], axis=0), axis=1)
    repeats = np.ones(len(truth), int)
    repeats[begin + speeds.argmin()] += rows
    return np.repeat(truth, repeats, axis=0)


def _finished(draft: Draft, seed: int, number: int, start: Start, troubles: tuple[str, ...]) -> Day:
    rows = draft.delivered
    chart = draft.chart
    truth = composed(chart.map_from_building, draft.truth[rows])
    click = None
    if start in (Start.CLICK, Start.CARRIED):
        x, y, yaw = _random(seed, number, _Stream.CLICK).normal(truth[0], _CLICK_ERRORS).tolist()
        click = (x, y, yaw)
    if start is Start.ASTRAY:
        chart = _wrong_chart(seed, number // DAYS_A_BUILDING, draft.building.style)
        truth[:] = np.nan
    return Day(
        name=f"day {number} ({draft.building.style.value}, {chart.look.value} map at {chart.grid.resolution} m)",
        start=start,
        robot=draft.robot.name,
        troubles=troubles,
        grid=chart.grid,
        scans=_scans(draft),
        odometry=draft.odometry[rows],
        truth=truth,
        click=click,
        carried_at=None if draft.carried_at is None else int(rows[: draft.carried_at].sum()),
        metres=float(draft.travelled[-1]),
    )


def _scans(draft: Draft) -> list[Scan]:
    robot = draft.robot
    ranges = draft.ranges[draft.delivered]
    ranges[ranges > robot.reach] = np.inf
    stamps = (_FIRST_STAMP + draft.stamps[draft.delivered]).tolist()
    first = float(robot.bearings[0])
    return [
        Scan(row, first, robot.increment, range_min=RANGE_MIN, range_max=robot.reach, mount=robot.mount, stamp=stamp)
        for row, stamp in zip(ranges, stamps, strict=True)
    ]
