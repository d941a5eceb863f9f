import math

import pytest

from pf_localization.driving.waypoints import Waypoint, read_waypoints
from pf_localization.errors import InputError


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "route.csv").write_bytes(text.encode(encoding))
    return read_waypoints(tmp_path / "route.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,yaw\n1.5,2,\n3,-4,0.5\n", "utf-8"),
        ("# x y yaw\n1.5 2 nan\n3 -4 0.5\n", "utf-8"),
        ("Night round\r\n\r\nName;Yaw;Y;X\r\ndoor;;2;1,5\r\ndock;0,5;-4;3\r\n", "utf-16"),
    ],
)
def test_a_route_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [Waypoint(1.5, 2), Waypoint(3, -4, 0.5)]


def test_the_heading_may_be_left_out_or_given_in_degrees(tmp_path):
    assert read(tmp_path, "x,y\n1,2\n") == [Waypoint(1, 2, None)]
    assert read(tmp_path, "x,y,yaw_deg\n1,2,90\n")[0].yaw == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x,y,yaw\n1,2,90\n", "yaw_deg"), ("x,y\n1,2\n3,\n", "line 3"), ("x,y\n1e9,2\n", "origin"), ("x,y\n", "no rows")],
)
def test_a_bad_route_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"route\.csv.*{cause}"):
        read(tmp_path, text)
