"""Thinning /tf, against what ROS itself reads in the same bytes."""

from hypothesis import given
from hypothesis import strategies as st
from ros.puppet import link, seconds_of

from pf_localization.ros.common.tf_thinning import Thinner

# isort: split
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage

NAMES = st.text("ab/é", max_size=9)
PLACES = st.tuples(*[st.floats(-3, 3)] * 3)


def fields(transform):
    place, turn, stamp = transform.transform.translation, transform.transform.rotation, transform.header.stamp
    numbers = stamp.sec, stamp.nanosec, place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w
    return transform.header.frame_id, transform.child_frame_id, *numbers


def message(seconds, *children):
    return serialize_message(TFMessage(transforms=[link(seconds, "top", child, (seconds, 0, 0)) for child in children]))


def times(passed, child):
    return [round(seconds_of(each), 6) for _, links in passed for each in links if each.child_frame_id == child]


def base_only(_, child):
    return child == "base"


@given(st.lists(st.lists(st.tuples(NAMES, NAMES, PLACES), max_size=3), max_size=6))
def test_needed_transforms_at_an_ordinary_rate_all_pass_as_they_are(contents):
    sent = [[link(0.02 * step, *each) for each in links] for step, links in enumerate(contents * 2)]
    data = [serialize_message(TFMessage(transforms=links)) for links in sent]
    passed = Thinner().thin(data, lambda *_: True, 0.0)
    expected = [(index, list(map(fields, links))) for index, links in enumerate(sent) if links]
    assert [(index, list(map(fields, links))) for index, links in passed] == expected


@given(st.integers(0, 200), st.integers(0, 200), st.integers(0, 255))
def test_damaged_bytes_never_raise(length, position, value):
    whole = message(1.0, "base", "arm")
    damaged = bytearray(whole)
    damaged[position % len(whole)] = value
    thinner = Thinner()
    passed = [thinner.thin([data], lambda *_: True, 0.0) for data in (whole, whole[:length], bytes(damaged), whole)]
    assert passed[0] == passed[3] and (length >= len(whole) or passed[1] == [(0, None)])


def test_a_flood_is_thinned_and_its_newest_transform_kept():
    passed = Thinner().thin([message(step / 1000, "arm", "base") for step in range(100)], base_only, 0.0)
    assert times(passed, "base") == [step / 1000 for step in range(9, 100, 10)]
    assert times(passed, "arm") == [0.099]


def test_the_last_word_on_a_spare_transform_passes_in_time_or_once_it_is_needed():
    for needed, later in ((base_only, 0.6), (lambda *_: True, 0.2)):
        thinner = Thinner()
        assert times(thinner.thin([message(1.0, "arm")], base_only, 0.0), "arm") == [1.0]
        assert not thinner.thin([message(1.1, "arm")], base_only, 0.1)
        assert times(thinner.thin([], needed, later), "arm") == [1.1]
        assert not thinner.thin([], needed, 9.0)
