"""Troubles that are painted into a simulated drive."""

from dataclasses import replace

import numpy as np


def with_nearer(records, ranges_at):
    """`ranges_at` takes the rays' angles, and gives infinity where the ray misses."""
    rng = np.random.default_rng(0)
    painted = []
    for each in records:
        angles = each.scan.angle_min + each.scan.angle_increment * np.arange(len(each.scan.ranges))
        ranges = np.fmin(each.scan.ranges, ranges_at(angles) + rng.normal(0, 0.01, len(angles)))
        painted.append(each._replace(scan=replace(each.scan, ranges=ranges)))
    return painted


def towing(records, gap=1.0, width=0.8):
    """The front of a cart on a rigid drawbar."""

    def cart(angles):
        hits = (np.cos(angles) < 0) & (np.abs(gap * np.tan(angles)) < width / 2)
        return np.where(hits, gap / np.abs(np.cos(angles)), np.inf)

    return with_nearer(records, cart)


def tilted(records, distance=2.5):
    """The lidar's plane meets the floor that far ahead."""
    return with_nearer(records, lambda angles: distance / np.maximum(np.cos(angles), 1e-9))


def resent(records):
    """For two seconds."""
    stale = records[49].scan.ranges
    frozen = [each._replace(scan=replace(each.scan, ranges=stale)) for each in records[50:70]]
    return [*records[:50], *frozen, *records[70:]]


def in_steps(records):
    """The encoders are read at every fourth scan."""
    return [each._replace(odometry=records[i - i % 4].odometry) for i, each in enumerate(records)]
