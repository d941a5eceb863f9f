"""The robot drives 0.3 m along a wall, and one of the witnesses says that it stood."""

import pytest

from pf_localization import Settings
from pf_localization.geometry import IDENTITY, compose
from pf_localization.odometry.comparison import Comparison
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio

LASER = Laser(OFFICE.grid(), Settings())
STEP = (0.3, 0.0, 0.0)
VARIANCES = (1e-3, 1e-3, 1e-3)


def verdicts(wheels, scans, steps=1):
    comparison = Comparison()
    pose = START
    comparison.add(LASER.observe(Orazio(OFFICE, pose).scan()), IDENTITY, VARIANCES, IDENTITY, lambda: START)
    found = []
    for _ in range(steps):
        pose = compose(pose, STEP)
        scan = LASER.observe(Orazio(OFFICE, pose).scan())
        found.append(comparison.add(scan, wheels, VARIANCES, scans, lambda pose=pose: pose))
    return found


def test_witnesses_that_agree_get_a_verdict_after_half_a_metre():
    first, second = verdicts(STEP, (0.31, 0.0, 0.0), steps=2)
    assert first is None
    assert second.gap is None


@pytest.mark.parametrize(("wheels", "scans", "sign"), [(IDENTITY, STEP, 1), (STEP, IDENTITY, -1)])
def test_the_surfaces_vote_for_the_one_that_is_right(wheels, scans, sign):
    (verdict,) = verdicts(wheels, scans)
    assert verdict.gap == pytest.approx((-0.3 * sign, 0, 0))
    assert sign * verdict.for_the_scans > 3
