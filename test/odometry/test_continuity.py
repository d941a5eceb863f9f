import pytest

from pf_localization import fitted
from pf_localization.geometry import IDENTITY
from pf_localization.odometry.continuity import ODD, Continuity, Overlap, scan_features
from pf_localization.regression import log_odds

CALM = -12.0


def breaks(oddnesses, seconds=0.125, metres=0.0, surprise=0.0):
    """The scans that complete one."""
    continuity = Continuity()
    return [i for i, oddness in enumerate(oddnesses) if continuity.add(oddness, surprise, seconds, metres)]


def test_one_odd_scan_is_no_break_however_odd_or_late():
    assert breaks([CALM, 30.0] * 20, seconds=5.0, metres=2.0, surprise=20.0) == []


@pytest.mark.parametrize(("metres", "scans"), [(0.0, 8), (0.125, 3), (1.0, 2)])
def test_a_second_of_them_is_one_and_less_for_a_fast_robot(metres, scans):
    assert breaks([3.0] * scans, metres=metres) == [scans - 1]


def test_a_jump_that_lasts_is_one_even_if_the_scans_calm_down():
    scans = [3.0, 3.0] + [CALM] * 10
    assert breaks(scans, surprise=0.0) == []
    assert breaks(scans, surprise=10.0) == [7]


def test_a_scan_is_odd_if_it_contradicts_the_local_map():
    def oddness(overlap):
        return log_odds(fitted.ODD_SCAN, scan_features(overlap, 0.0, IDENTITY))

    assert oddness(Overlap(agreed=1.0, vanished=6.0, appeared=6.0, solid=12.0)) > 0
    assert oddness(Overlap(agreed=10.0, vanished=0.0, appeared=1.0, solid=12.0)) < ODD
    assert oddness(Overlap(agreed=0.0, vanished=0.0, appeared=0.0, solid=0.0)) < ODD
