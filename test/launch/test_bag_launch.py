"""bag.launch.py replays a recording into the localizer, from no pose."""

import unittest

import pytest
from launch_support import MAP, Launched, assert_near, clean_exits, links
from recorded_run import write_bag

# isort: split
from tf2_msgs.msg import TFMessage

from pf_localization.geometry import compose
from pf_localization.sim.office import ROUTE


@pytest.mark.launch_test
def generate_test_description():
    launched = Launched()
    bag = launched.net.folder / "run_0.db3"
    launched.poses = write_bag(bag, ROUTE[:3], silence=3600)  # so that the launch outlives the test
    return launched.describe("bag", bag=bag, map=MAP, rate=3)


class TestRunning(unittest.TestCase):
    def test_map_to_odom_corrects_the_recorded_odometry(self, launched):
        tf, end = launched.net.collect(TFMessage, "/tf"), max(launched.poses)
        launched.net.wait_for(lambda: max(links(tf[-20:], "map"), default=0) > end + 0.5, "the end of the run")
        truth, odom_from_base = launched.poses[end]
        assert_near(compose(links(tf, "map").popitem()[1], odom_from_base), truth)


TestCleanExits = clean_exits()
