import math

import numpy as np
import pytest

from pf_localization import Scan, Settings
from pf_localization.sensors.laser.evidence import EMPTY, MISSED, tally
from pf_localization.sensors.laser.outline import WIDTH
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.floor_plan import FloorPlan, room

HALL = Laser(FloorPlan(room(0, 0, 30, 30)).grid(), Settings())


def ring(silent):
    """A round wall 3 m away, of which those rays have no return."""
    ranges = np.full(360, 3.0)
    ranges[silent] = np.inf
    return HALL.observe(Scan(ranges, 0.0, math.radians(1), range_max=4.0))


def test_a_few_patches_stand_for_all_the_surface():
    assert ring([]).view.patches[:, WIDTH].sum() == pytest.approx(math.tau * 3, rel=0.05)


def test_only_a_whole_sector_with_no_return_is_silent():
    assert len(ring(slice(0, 360, 2)).view.silent) == 0
    x, y, radians = ring(slice(0, 88)).view.silent.T
    assert radians.sum() == pytest.approx(math.radians(88))
    assert (x > 0).all() and (y > 0).all()


def test_silence_counts_against_a_pose_that_has_a_wall_there():
    poses = np.array([(15.0, 15.0, 0.0), (29.0, 29.0, 0.0)])
    in_the_open, in_a_corner = tally(HALL.field, ring(slice(0, 88)).view, poses, 1.0)
    assert in_the_open[MISSED] == 0 < in_the_open[EMPTY]
    assert in_a_corner[EMPTY] == 0 < in_a_corner[MISSED]
