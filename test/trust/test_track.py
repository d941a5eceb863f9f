import numpy as np
import pytest

from pf_localization import Settings
from pf_localization.geometry import compose
from pf_localization.motion.step import Step
from pf_localization.odometry.witnesses import Motion
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.track import Track
from pf_localization.trust.window import Window

SETTINGS = Settings(random_seed=1)
LASER = Laser(OFFICE.grid(), SETTINGS)


def track_at(pose):
    tracker = Tracker(SETTINGS, LASER.random_poses)
    tracker.start_at(Place(pose, diagonal(0.02, 0.01)))
    return Track(tracker)


def seen_from(pose):
    return LASER.observe(Orazio(OFFICE, pose).scan())


def test_the_covariance_grows_as_dead_reckoning_until_the_map_bears_a_match_out():
    track = track_at(START)
    for _ in range(10):
        track.predict(Motion(Step((0.0, 0.0, 0.0), diagonal(0.1, 0.0))))
        track.correct(seen_from((8.3, 6.0, 2.0)), weigh=False)
    assert not track.confirmed
    assert np.sqrt(track.estimate().covariance[0, 0]) > 0.3
    track.move_to(Place(START, diagonal(0.02, 0.01)), seen_from(START))
    assert track.confirmed
    assert max(track.doubts(0.5)) < 1e-6


def test_a_pose_that_has_slid_is_moved_back_and_says_how_far():
    track, window, scan = track_at(compose(START, (0.7, 0.0, 0.0))), Window(), seen_from(START)
    window.add(scan)
    track.correct(scan, weigh=False)
    assert track.may_have_slid(news=True)
    track.look_nearby(scan, window, track.place)
    assert track.place.pose == pytest.approx(START, abs=0.03)
    assert track.shifted == pytest.approx(0.7, abs=0.1)
    assert not track.may_have_slid(news=True)
