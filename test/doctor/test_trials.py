"""When one replay counts as worse than another."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.doctor.remedy import Remedy, WheelErrors, setting
from pf_localization.doctor.score import Score, Trial

SOUND = Score(readings=1000, tracked=900, dropped=0, stops=1, on_walls=0.8, correction=0.2)
SCORES = st.builds(
    Score, st.just(1000), st.integers(0, 900), st.integers(0, 100), st.integers(0, 9), st.floats(0, 1), st.floats(0, 1)
)


@given(SCORES, SCORES)
def test_a_remedy_that_loses_a_usable_readings_tracking_always_harms(before, after):
    if before.tracked - after.tracked > max(after.dropped - before.dropped, 0):
        assert Trial(before, after).harms
    assert not Trial(before, before).harms and not Trial(before, before).helps


@pytest.mark.parametrize(
    ("change", "harms"),
    [
        ({"tracked": 899}, True),
        ({"tracked": 899, "dropped": 1}, True),
        ({"tracked": 899, "dropped": 1, "correction": 0.1}, False),
        ({"tracked": 800, "dropped": 100, "correction": 0.1}, True),
        ({"tracked": 930, "stops": 2}, True),
        ({"on_walls": 0.7}, True),
        ({"correction": 0.4}, True),
        ({"on_walls": 0.79, "correction": 0.21}, False),
    ],
)
def test_what_counts_as_harm(change, harms):
    assert Trial(SOUND, SOUND._replace(**change)).harms == harms


def test_two_mounts_are_never_mixed():
    front = Remedy(parameters=(("sensor_mount.x", "0.2"), ("sensor_mount.frame", "front lidar")))
    rear = Remedy(parameters=(("sensor_mount.yaw", "3"), ("scan_delay", "0.1")), wheels=WheelErrors(turn=0.9))
    both = front.plus(rear).plus(setting("scan_delay", "0.2"))
    assert both.options == "--set sensor_mount.x=0.2 --set 'sensor_mount.frame=front lidar' --set scan_delay=0.1"
    assert both.wheels == WheelErrors(turn=0.9)
