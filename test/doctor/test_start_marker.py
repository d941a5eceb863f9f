import pytest

from pf_localization import Estimate, Status
from pf_localization.pictures.start import Start, StartFinder


def start_of(right_from, trusted_from):
    """The robot drives along y from (5, 0), a metre a reading. Until `right_from`, the best guess is elsewhere."""
    finder = StartFinder()
    for metres in range(20):
        pose = (5.0, float(metres), 1.5708) if metres >= right_from else (40.0 + metres, 9.0, 0.0)
        status = Status.TRACKING if metres >= trusted_from else Status.SEARCHING
        finder.add(Estimate(status, pose, None, None, 1.0, 1, None, odom_from_base=(float(metres), 0.0, 0.0)))
    return finder.start


@pytest.mark.parametrize(("right_from", "trusted_from"), [(0, 0), (0, 19), (2, 2), (2, 19)])
def test_the_start_is_where_the_run_began_however_late_the_pose_is_trusted(right_from, trusted_from):
    start = start_of(right_from, trusted_from)
    assert start.is_known and start.pose[:2] == pytest.approx((5, 0), abs=1e-3)


def test_a_robot_that_is_found_far_from_its_start_gets_no_start():
    assert start_of(15, 17) == Start((5.0, 17.0, 1.5708), is_known=False)
    assert start_of(0, 99) is None
