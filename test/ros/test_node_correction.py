"""How map→odom is sent: held, at a fixed rate, or from a guess. And the advice that goes with it."""

import numpy as np
from ros.puppet import EPOCH, LATCHED, Puppet, pose_message, seconds_of, start_node

from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.office import START
from pf_localization.sim.story import KIDNAP_TO

# isort: split
from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import SetBool


def hold(network, wanted):
    return network.call(SetBool, "/hold_transform", SetBool.Request(data=wanted))


def started(network, **options):
    puppet = Puppet(network, **options)
    puppet.send_map()
    puppet.send_mounts()
    return puppet


def test_a_held_transform_stays_through_a_kidnapping_and_follows_once_released(network):
    start_node(network)
    advice = network.collect(String, "/localization_advice", LATCHED)
    refusal = hold(network, True)
    assert not refusal.success and "no map to odom" in refusal.message
    puppet = started(network)
    puppet.until_tracking()
    puppet.until(lambda: advice[-1].data == "go", "the advice to go")
    assert hold(network, True).success
    puppet.drive_for(2)
    held, first = puppet.correction, len(puppet.corrections)
    advice.clear()

    puppet.drive_for(10)
    puppet.robot.teleport(KIDNAP_TO)
    puppet.until(lambda: "lost" in [each.data for each in puppet.statuses] and puppet.status == "tracking", "the place")
    puppet.until_diagnosed("tracking", "is held")
    assert puppet.correction == held and len({str(each.transform) for each in puppet.corrections[first:]}) == 1
    assert {each.data for each in advice} == {"go", "slow"}

    assert hold(network, False).success
    puppet.until(lambda: "stop" in [each.data for each in advice], "the advice to stop for the jump")
    puppet.until_tracking()
    puppet.until(lambda: advice[-1].data == "go", "the advice to go")


def test_at_a_fixed_rate_it_goes_on_between_scans_and_is_dated_by_the_clock(network):
    start_node(network, tf_publish_rate=50.0, use_sim_time=True)
    puppet, clock = started(network), network.node.create_publisher(Clock, "/clock", 1)
    puppet.send("pose", pose_message(START))
    ticks = []

    def tick():
        ticks.append(1000 + len(ticks))
        clock.publish(Clock(clock=Time(sec=EPOCH + ticks[-1])))
        network.spin(0.03)

    puppet.until(
        lambda: puppet.status == "tracking" and puppet.error < 0.1, "the pose", lambda: (tick(), puppet.stand())
    )
    count = len(puppet.corrections)
    network.wait_for(lambda: len(puppet.corrections) > count + 20, "transforms with no scan", tick)
    dates = np.array([seconds_of(each) for each in puppet.corrections[count:]])
    assert (np.diff(dates) > 0).all() and set(dates - 1.0) <= set(ticks) and puppet.error < 0.1


def test_an_undecided_search_sends_its_guess_if_asked_and_advises_to_stop(network):
    start_node(network, tf_broadcast_guess=True)
    advice = network.collect(String, "/localization_advice", LATCHED)
    square = FloorPlan(room(0, 0, 6, 6))
    puppet = started(network, world=square, pose=(3.0, 3.0, 0.0))
    puppet.until(lambda: puppet.answered() and puppet.poses and len(advice) > 20, "a transform")
    puppet.until(lambda: np.allclose(puppet.correction[:2], (3, 3), atol=0.1), "the middle, which all rivals share")
    assert {each.data for each in puppet.statuses} == {"searching"} and {each.data for each in advice} == {"stop"}
    assert not hold(network, True).success
