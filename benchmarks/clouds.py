"""The time from a PointCloud2's bytes to its scan, beside the same flattening in plain NumPy with no deskewing."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from pf_localization import Settings
from pf_localization.geometry import Array
from pf_localization.inputs import flattening
from pf_localization.inputs.pairing import Pairing
from pf_localization.sim.office import OFFICE, START

HEIGHT, CEILING = 0.6, 2.4
DATATYPES = {"<u4": 6, "<f4": 7, "<f8": 8}
# Each has its rings and columns, the bytes of a point, the type of x, y and z, and the time's field, offset and unit.
LAYOUTS = {
    "128 rings, as Ouster's driver lays them out": (128, 1024, 48, "<f4", ("t", 20, "<u4", 1e-9)),
    "64 rings, packed as by Velodyne's": (64, 2048, 22, "<f4", ("time", 18, "<f4", 1.0)),
    "64 rings of doubles": (64, 2048, 32, "<f8", ("timestamp", 24, "<f8", 1.0)),
    "as many points as a 640 by 480 depth camera": (480, 640, 20, "<f4", None),
}


def main() -> None:
    flattening.warm_up()
    print("Median CPU ms for one cloud of the simulated office, on a moving robot")
    print("   points   ours    plain NumPy")
    for name, layout in LAYOUTS.items():
        points = _points(*layout)
        contenders = _ours(points), partial(_plain, points.ravel())
        ours, plain = np.median([[_cpu_ms(each) for each in contenders] for _ in range(100)], axis=0)
        print(f"{points.size:9,} {ours:6.2f} {plain:7.2f} ({plain / ours:.1f}x)  {name}")


def _cpu_ms(work: Callable[[], object]) -> float:
    started = time.thread_time()
    work()
    return (time.thread_time() - started) * 1e3


def _points(rings: int, columns: int, step: int, kind: str, timed: tuple[str, int, str, float] | None) -> Array:
    fields = [(name, i * np.dtype(kind).itemsize, kind) for i, name in enumerate("xyz")] + (
        [timed[:3]] if timed else []
    )
    names, offsets, formats = zip(*fields, strict=True)
    layout: Any = {"names": names, "offsets": offsets, "formats": formats, "itemsize": step}
    points = np.zeros((rings, columns), layout)
    bearings, slope = np.linspace(0, math.tau, columns), np.tan(np.linspace(-0.39, 0.39, rings))[:, None]
    reach = np.minimum(OFFICE.cast(*START[:2], bearings), np.where(slope < 0, -HEIGHT, CEILING - HEIGHT) / slope)
    reach += np.random.default_rng(0).normal(0, 0.02, reach.shape)
    points["x"], points["y"], points["z"] = reach * np.cos(bearings), reach * np.sin(bearings), reach * slope
    if timed:
        points[timed[0]] = np.linspace(0, 0.1, columns) / timed[3]
    return points


def _ours(points: Array) -> Callable[[], object]:
    pairing, stamps = Pairing(Settings(sensor_mount_z=HEIGHT), lambda line: None), iter(range(10**6))
    layout: Any = points.dtype.fields
    fields = [Fields(name=name, offset=offset, datatype=DATATYPES[kind.str]) for name, (kind, offset) in layout.items()]
    shape = {"height": len(points), "width": points.shape[1], "point_step": points.itemsize, "row_step": 0}
    cloud = Fields(**shape, fields=fields, is_bigendian=False, data=points.tobytes())

    def convert() -> None:
        stamp = Fields(sec=(now := next(stamps)) + 10, nanosec=0)
        pose = Fields(position=Fields(x=now, y=0, z=0), orientation=Fields(x=0, y=0, z=0, w=1))
        header = Fields(stamp=stamp, frame_id="odom")
        pairing.add_odometry(Fields(header=header, child_frame_id="base_footprint", pose=Fields(pose=pose)))
        cloud.header = Fields(stamp=stamp, frame_id="lidar")
        pairing.add_cloud(cloud)
        assert pairing.ready()[0].reading

    return convert


def _plain(points: Array) -> Array:
    kept = np.flatnonzero((points["z"] > 0.15 - HEIGHT) & (points["z"] < 1.5 - HEIGHT))
    x, y = points["x"][kept], points["y"][kept]
    bearings = np.rint((np.arctan2(y, x) + math.pi) / math.tau * flattening.BEARINGS).astype(int) % flattening.BEARINGS
    ranges = np.full(flattening.BEARINGS, np.inf, x.dtype)
    np.minimum.at(ranges, bearings, np.hypot(x, y))
    return ranges


if __name__ == "__main__":
    main()
