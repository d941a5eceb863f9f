import math
from dataclasses import replace

import numpy as np
import pytest
from doctor.patient import Faults, drive

from pf_localization import Estimate, Settings, Sightings, Status
from pf_localization.doctor.live import LiveChecks
from pf_localization.geometry import as_matrix, between, compose
from pf_localization.sim.office import ROUTE

ESTIMATE = Estimate(Status.SEARCHING, None, None, None, 0.0, 0, None)
LAPS = tuple(ROUTE) * 2


def said(checks, records):
    return [line for each in records for line in checks.add(each.odometry, each.scan, ESTIMATE)]


def after(earlier, records):
    """The records, going on from the end of the earlier ones."""
    last, first = earlier[-1], records[0]
    for each in records:
        stamp = last.stamp + 0.1 + each.stamp - first.stamp
        odometry = compose(last.odometry, between(first.odometry, each.odometry))
        yield each._replace(stamp=stamp, odometry=odometry, scan=replace(each.scan, stamp=stamp))


@pytest.mark.parametrize("seed", range(4))
def test_a_sound_robot_gets_no_warning(seed):
    assert not said(LiveChecks(Settings()), drive(seed=seed, route=LAPS))


@pytest.mark.parametrize(
    ("kind", "faults"),
    [
        ("distance_scale", Faults(distance_scale=1.15)),
        ("turn_scale", Faults(turn_scale=0.8)),
        ("scan_delay", Faults(scan_delay=0.3)),
        ("mount", Faults(mount_yaw=math.radians(10))),
        ("mirrored_scan", Faults(mirrored=True)),
    ],
)
def test_a_fault_is_said_once_and_stands(kind, faults):
    lines = said(checks := LiveChecks(Settings()), drive(faults, route=LAPS))
    assert len(lines) == 1 and set(checks.warnings) == {kind}


def test_a_warning_ends_when_tf_is_mended():
    records, checks = drive(Faults(mount_yaw=0.3), route=LAPS), LiveChecks(Settings())
    said(checks, records[:350])
    assert "mount" in checks.warnings
    said(checks, [each._replace(scan=replace(each.scan, mount=as_matrix((0.08, 0, 0.3)))) for each in records[350:]])
    assert not checks.warnings


def test_a_fault_that_comes_late_in_a_long_run_is_found():
    checks, records = LiveChecks(Settings()), drive(route=LAPS)
    for _ in range(3):
        records = list(after(records, drive(route=LAPS)))
        assert not said(checks, records)
    for _ in range(14):
        said(checks, records := list(after(records, drive(Faults(distance_scale=1.15), route=LAPS))))
    assert set(checks.warnings) == {"distance_scale"}


def test_of_two_lidars_the_wrong_one_is_named():
    pairs = zip(drive(), drive(Faults(mount_yaw=0.2)), strict=True)
    names = ("front", "rear")
    records = [
        each._replace(scan=replace(each.scan, sensor=name))
        for pair in pairs
        for each, name in zip(pair, names, strict=True)
    ]
    assert [line.partition(":")[0] for line in said(LiveChecks(Settings()), records)] == ["rear"]


def test_odd_input_neither_raises_nor_warns():
    checks, rng = LiveChecks(Settings()), np.random.default_rng(0)
    for each in drive(route=LAPS):
        odd = [
            (None, each.scan),
            (each.odometry, None),
            (each.odometry, Sightings(np.ones((2, 2)))),
            (each.odometry, replace(each.scan, stamp=None)),
            (each.odometry, replace(each.scan, stamp=rng.uniform(-1e9, 1e9))),
            (each.odometry, replace(each.scan, ranges=[])),
            (each.odometry, replace(each.scan, ranges=np.full(9, np.nan))),
            (each.odometry, replace(each.scan, sensor=str(each.stamp))),
            ((1e6, -1e6, 3.0), each.scan),
        ]
        odometry, reading = odd[rng.integers(len(odd))] if rng.random() < 0.05 else (each.odometry, each.scan)
        assert not checks.add(odometry, reading, ESTIMATE)
