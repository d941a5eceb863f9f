import pytest

from pf_localization.odometry.velocity import Velocity


def test_a_steady_velocity_is_predicted_for_any_period():
    velocity = Velocity()
    unknown = velocity.predict(0.1)[1]
    for seconds in (0.1, 0.02, 0.4):
        velocity.learn((seconds, 0.0, -0.5 * seconds), seconds)
        assert velocity.predict(0.2)[0] == pytest.approx((0.2, 0, -0.1))
    assert velocity.predict(0.1)[1][0] < unknown[0] / 10


def test_it_does_not_coast_through_a_long_gap():
    velocity = Velocity()
    velocity.learn((0.1, 0.0, 0.0), 0.1)
    assert velocity.predict(60.0)[0][0] < 1
