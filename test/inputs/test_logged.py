import math

import numpy as np
import pytest
from inputs.plain_messages import circle, same

from pf_localization import Scan, Settings
from pf_localization.inputs.logged import corrected
from pf_localization.inputs.paired import Paired


def read(odometry=circle, **values):
    notices, stamps = [], np.arange(30) / 10
    log = (Paired(t, None, Scan([1.0], 0, 0.1, mount=(0.3, 0, 1), stamp=t), odom_from_base=odometry(t)) for t in stamps)
    done = list(corrected(log, Settings(**values), notices.append))
    assert [each.stamp for each in done] == list(stamps)
    return done, notices


@pytest.mark.parametrize("delay", [0, 0.25, -0.25])
def test_a_late_scan_gets_the_odometry_of_its_true_time(delay):
    done, notices = read(scan_delay=delay)
    assert all(same(each.odom_from_base, circle(each.stamp - delay)) for each in done[3:-3]) and not notices


def test_the_lidar_is_the_odometer_on_request_or_for_want_of_another():
    done, notices = read(odom_source="lidar", scan_delay=0.1)
    assert all(each.odom_from_base is None for each in done) and not notices
    done, notices = read(lambda stamp: None)
    assert done[-1].reading and len(notices) == 1 and "no odometry" in notices[0]


def test_the_mount_is_the_logs_or_the_parameters():
    assert np.allclose(read()[0][0].mount, (0.3, 0, 0, 0, 0, 1))
    assert np.allclose(read(sensor_mount_roll=math.pi)[0][0].reading.mount, np.diag([1, -1, -1, 1]))
