"""Troubles in drivers and on the network. They change finished scans, odometry and stamps."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from benchmarks.ground.draft import Draft
from benchmarks.ground.poses import integrated, interpolated, relative


def garbled(draft: Draft, rng: Generator) -> None:
    """Now and then a scan is put together wrongly: turned, shuffled by packets, or with a bit of its ranges flipped."""
    for rows in draft.spells(7, 0.1, rng):
        scan = draft.ranges[rows.start]
        packets = np.array_split(scan, 8)
        turned = np.roll(scan, rng.integers(1, len(scan)))
        shuffled = np.concatenate([packets[i] for i in rng.permutation(len(packets))])
        draft.ranges[rows.start] = (turned, shuffled, scan + 1.024)[rng.integers(3)]


def resent(draft: Draft, rng: Generator) -> None:
    """The driver repeats its last scan under new stamps."""
    for rows in draft.spells(20, 1.7, rng):
        draft.ranges[rows] = draft.ranges[rows.start - 1]


def empty_scans(draft: Draft, rng: Generator) -> None:
    """The lidar drops out, and sends scans without a return."""
    draft.ranges[draft.during(12, 1.0, rng)] = np.inf


def lost_scans(draft: Draft, rng: Generator) -> None:
    """A weak link loses one scan in five, and at times all of them for two seconds."""
    lost = draft.during(20, 2.0, rng) | (rng.random(len(draft)) < 0.2)
    lost[[0, -1]] = False
    draft.delivered &= ~lost


def late_stamps(draft: Draft, rng: Generator) -> None:
    """Scans are stamped on arrival, and so are paired with the odometry of a later moment."""
    draft.stamps = draft.stamps + rng.uniform(0.05, 0.15)
    draft.odometry = interpolated(draft.stamps, draft.times, integrated(draft.steps))


def jittering_stamps(draft: Draft, rng: Generator) -> None:
    """A busy computer stamps each scan a little early or late. The order holds."""
    draft.stamps = draft.stamps + rng.uniform(-0.45, 0.45, len(draft)) / draft.robot.rate
    draft.odometry = interpolated(draft.stamps, draft.times, integrated(draft.steps))


def stepped_odometry(draft: Draft, rng: Generator) -> None:
    """Odometry is renewed only a few times a second."""
    period = rng.uniform(0.25, 0.5)
    renewed = np.floor(draft.times / period) * period
    draft.odometry = draft.odometry[np.searchsorted(draft.times, renewed - 1e-9)]


def stalled_odometry(draft: Draft, rng: Generator) -> None:
    """Odometry stands still while the robot drives, and then catches up at once."""
    for rows in draft.spells(18, 1.8, rng):
        draft.odometry[rows] = draft.odometry[rows.start - 1]


def driver_restart(draft: Draft, rng: Generator) -> None:
    """The base's driver restarts, and odometry begins again at zero."""
    for rows in draft.spells(40, 0.1, rng):
        draft.odometry[rows.start :] = relative(draft.odometry[rows.start], draft.odometry[rows.start :])


def odometry_spikes(draft: Draft, rng: Generator) -> None:
    """A corrupt message puts odometry somewhere else for a single scan."""
    for rows in draft.spells(15, 0.1, rng):
        draft.odometry[rows.start] += rng.normal(0, [1.5, 1.5, 0.5])
