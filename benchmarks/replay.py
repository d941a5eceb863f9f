"""Files: how fast bags are read beside rosbags, and how time and memory grow at ten times the usual size.

Times are processor time. Each job of the second table runs in a process of its own, whose peak memory is given.
The bags hold odometry and TF at 50 Hz and scans at 10 Hz, and are written by the tests' bag writer.
"""

from __future__ import annotations

import itertools
import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pf_localization import GridMap, Settings
from pf_localization.formats.maps import save_grid
from pf_localization.formats.recording import open_recording
from pf_localization.geometry import compose
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.warm_up import warm_up

_SECONDS = 60  # of the usual recording
_MEASURED = """
import sys, time
from pf_localization import load_map
from pf_localization.cli.main import main
from pf_localization.formats import map_server
started = time.process_time()
if len(sys.argv) == 2:
    load_map(sys.argv[1])
elif main(sys.argv[1:]):
    sys.exit(1)
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - started, int(peak) / 1024)
"""


def main() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
    logging.getLogger("pf_localization").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        _reading(Path(scratch))
        _growth(Path(scratch))


def _reading(folder: Path) -> None:
    print(f"Microseconds for each message of a {_SECONDS} s bag")
    print(f"{'storage':10}{'read, decode, pair':>20}{'rosbags: read, decode':>24}")
    for storage in ("mcap", "sqlite3", "ros1"):
        bag = _write_bag(folder / storage, _SECONDS, storage)
        ours, theirs = (min(_seconds(read, bag) for _ in range(3)) for read in (_read, _read_with_rosbags))
        print(f"{storage:10}{ours / _SECONDS / 110 * 1e6:20.1f}{theirs / _SECONDS / 110 * 1e6:24.1f}")


def _growth(folder: Path) -> None:
    save_grid(OFFICE.grid(), folder / "office.yaml")
    options = ["--map", folder / "office.yaml", "--output", folder / "poses.csv", "--initial-pose", *START]
    jobs: dict[str, Callable[[int], list[Any]]] = {
        f"replay, {_SECONDS} s of MCAP": lambda n: ["replay", _write_bag(folder / f"{n}", n * _SECONDS), *options],
        f"replay, {_SECONDS} s of CARMEN": lambda n: ["replay", _write_log(folder / "log", n * _SECONDS), *options],
        "map, 4 million cells": lambda n: [_write_grid(folder / "grid.yaml", n)],
        "landmarks, 10,000 in CSV": lambda n: [_write_landmarks(folder / "l.csv", n, "x,y", "%.3f,%.3f")],
        "landmarks, 10,000 in YAML": lambda n: [_write_landmarks(folder / "l.yaml", n, "landmarks:", "- [%.3f, %.3f]")],
    }
    warm_up(Settings())
    print(f"\n{'usual size':28}{'s':>7}{'MB':>6}   ten times:{'s':>7}{'MB':>6}")
    for name, job in jobs.items():
        (seconds, memory), (more_seconds, more_memory) = _run(job(1)), _run(job(10))
        print(f"{name:28}{seconds:7.2f}{memory:6.0f}{more_seconds:20.2f}{more_memory:6.0f}")


def _run(arguments: list[Any]) -> tuple[float, float]:
    command = [sys.executable, "-c", _MEASURED, *map(str, arguments)]
    seconds, memory = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-2:]
    return float(seconds), float(memory)


def _seconds(read: Callable[[Path], None], bag: Path) -> float:
    started = time.process_time()
    read(bag)
    return time.process_time() - started


def _read(bag: Path) -> None:
    for _ in open_recording(bag, Settings(), scans=True, landmarks=False).readings():
        pass


def _read_with_rosbags(bag: Path) -> None:
    from rosbags.highlevel import AnyReader

    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)


def _drive(seconds: int) -> Iterator[tuple[int, Orazio]]:
    robot = Orazio(OFFICE, START)
    for tick, _ in enumerate(itertools.islice(robot.follow(itertools.cycle(ROUTE), dt=0.02), 50 * seconds)):
        yield tick, robot


def _write_bag(path: Path, seconds: int, storage: str = "mcap") -> Path:
    from formats.bag_writing import Messages, write_bag

    def entries(make: Any) -> Iterator[tuple[float, str, Any]]:
        for tick, robot in _drive(seconds):
            now = robot.time
            if not tick:
                yield now, "/tf_static", make.transforms(now, ("base_footprint", "laser", robot.lidar.mount))
            yield now, "/tf", make.transforms(now, ("odom", "base_footprint", robot.odometry))
            yield now, "/odom", make.odometry(now, robot.odometry)
            if tick % 5 == 0:
                yield now, "/scan", make.reading(now, robot.scan())

    return write_bag(path, entries(Messages(storage == "ros1")), storage)


def _write_log(path: Path, seconds: int) -> Path:
    with path.open("w") as log:
        for tick, robot in _drive(seconds):
            if tick % 5 == 0:
                scan, laser = robot.scan(), compose(robot.odometry, robot.lidar.mount)
                fan = 0, scan.angle_min, 0, scan.angle_increment, scan.range_max, 0, 0, len(scan.ranges)
                ranges = (f"{value:.2f}" for value in np.minimum(scan.ranges, scan.range_max).tolist())
                print(
                    "ROBOTLASER1", *fan, *ranges, 0, *laser, *robot.odometry, *[0] * 5, robot.time, "host 0", file=log
                )
    return path


def _write_grid(path: Path, factor: int) -> Path:
    save_grid(GridMap(np.resize(OFFICE.grid().cells, (2000 * factor, 2000)), 0.05), path)
    return path


def _write_landmarks(path: Path, factor: int, header: str, row: str) -> Path:
    points = np.random.default_rng(0).uniform(0, 1000, (10_000 * factor, 2))
    np.savetxt(path, points, row, header=header, comments="")
    return path


if __name__ == "__main__":
    main()
