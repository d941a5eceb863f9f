"""Simulated robots with known faults."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pf_localization import Scan, Settings
from pf_localization.doctor.checkup import Checkup
from pf_localization.doctor.drive import Drive
from pf_localization.geometry import as_matrix, between, compose, wrap
from pf_localization.sim import dimensions
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Drift, Orazio
from pf_localization.sim.sensors import Lidar

TF_MOUNT = (dimensions.LIDAR_X, 0.0, 0.0)
TICK = 0.05  # seconds between samples of odometry; every other one has a scan


@dataclass(frozen=True)
class Faults:
    distance_scale: float = 1.0
    turn_scale: float = 1.0
    veer: float = 0.0
    scan_delay: float = 0.0
    mount_x: float = TF_MOUNT[0]
    mount_y: float = 0.0
    mount_yaw: float = 0.0
    mirrored: bool = False


class Record(NamedTuple):
    stamp: float
    odometry: tuple  # at the stamp, which with a delay is not when the scan was taken
    scan: Scan
    truth: tuple


class Patient(Orazio):
    def __init__(self, faults, seed, world):
        lidar = Lidar(mount=(faults.mount_x, faults.mount_y, faults.mount_yaw), beams=240)
        super().__init__(world, START, seed=seed, drift=Drift(left_scale=1.0, right_scale=1.0), lidar=lidar)
        self.faults = faults

    def _measure(self, distance, turn):
        distance, turn = super()._measure(distance, turn)
        return distance * self.faults.distance_scale, turn * self.faults.turn_scale + distance * self.faults.veer

    def tour(self, route):
        """Rounds the corners, as a controller does."""
        speed = rate = 0.0
        for x, y in route:
            while math.hypot(x - self.pose[0], y - self.pose[1]) > 0.3:
                off = wrap(math.atan2(y - self.pose[1], x - self.pose[0]) - self.pose[2])
                speed += np.clip(0.7 * max(math.cos(off), 0) ** 4 - speed, -TICK, TICK)
                rate += np.clip(np.clip(2 * off, -1, 1) - rate, -3 * TICK, 3 * TICK)
                self.drive(speed, rate, TICK)
                assert not self.bumps
                yield


@cache
def drive(faults=Faults(), seed=0, route=tuple(ROUTE), world=OFFICE, visitors=lambda seconds: ()):
    """One record a scan. `visitors` gives the boxes that are in the world for a while."""
    robot, track, scans = Patient(faults, seed, world), [], []
    for tick, _ in enumerate(robot.tour(route)):
        track.append((robot.time, *robot.odometry))
        if tick % 2 == 0:
            robot.world = world.with_boxes(boxes) if (boxes := visitors(robot.time)) else world
            scans.append((robot.time, robot.scan(), robot.pose))
            robot.world = world
    times, x, y, yaw = np.transpose(track)
    records = []
    for time, scan, truth in scans:
        stamp = time + faults.scan_delay
        odometry = tuple(float(np.interp(stamp, times, values)) for values in (x, y, np.unwrap(yaw)))
        ranges = np.roll(scan.ranges[::-1], 1) if faults.mirrored else scan.ranges
        told = replace(scan, ranges=ranges, mount=as_matrix(TF_MOUNT), stamp=100 + stamp)
        records.append(Record(100 + stamp, odometry, told, truth))
    return records


def carried(records, start, end):
    """Without the records between those two, and with no sign of it in the stamps or the odometry."""
    first, last = records[start], records[end]
    return records[:start] + [
        each._replace(
            stamp=each.stamp - last.stamp + first.stamp,
            odometry=compose(first.odometry, between(last.odometry, each.odometry)),
        )
        for each in records[end:]
    ]


def measure(records, stretches=240):
    checkup = Checkup(Settings(), Drive(stretches, latest=False), records[0].scan.mount)
    for record in records:
        checkup.add(record.stamp, record.odometry, record.scan)
    return checkup.measure()


def write(folder, records, more=(), frame="laser"):
    """As a bag, with `more` entries of (stamp, topic, message)."""
    from formats.bag_writing import Messages, write_bag

    make = Messages()
    entries = [(records[0].stamp - 1, "/tf_static", make.transforms(0, ("base_footprint", frame, TF_MOUNT)))]
    for stamp, odometry, scan, _ in records:
        if odometry:
            entries.append((stamp, "/tf", make.transforms(stamp, ("odom", "base_footprint", odometry))))
        if scan:
            entries.append((stamp, "/scan", make.reading(stamp, scan, frame)))
    return write_bag(folder, sorted([*more, *entries], key=lambda entry: entry[0]))
