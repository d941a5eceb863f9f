import gzip
import math

import numpy as np
import pytest
from formats.saved_forms import damaged, every_saved_form, result_or_refusal, written
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError, Scan, Settings
from pf_localization.formats.recording import open_recording
from pf_localization.formats.source import naming
from pf_localization.geometry import as_matrix

RANGES = "1.5 2.5 81.9"
FLASER = "".join(f"FLASER 3 {RANGES} {x + 0.25} -2 0 {x} -2 0 {x + 10}.5 host 0.5\n" for x in (1, 2))
DESCRIBED = f"0 -1.5707963 3.1415927 1.5707963 81.92 0.05 0 3 {RANGES} 1 0.7"
ROBOTLASER = "".join(
    f"ROBOTLASER1 {DESCRIBED} {x + 0.25} -2 0 {x} -2 0 0 0 0 0 0 {x + 10}.5 host 0.5\n" for x in (1, 2)
)
RAWLASER = "PARAM robot_frontlaser_offset 0.25 0 host 0\nODOM 0 -2 0 0 0 0 10.5 host 0\n"
RAWLASER += "".join(f"RAWLASER1 {DESCRIBED} {x + 10}.5 host 0.5\n" for x in (1, 2)) + "ODOM 4 -2 0 0 0 0 14.5 host 0\n"
WEAN = "".join(f"O 0 0 0 0\nL {x}00 -200 0 {x}25 -200 0 {'150 ' * 179}8183 {x + 10}.5\n" for x in (1, 2))
G2O = """\
VERTEX_SE2 5 99 99 0
EDGE_SE2 5 6 1 0 1.5707963268 1 0 0 1 0 1
EDGE_SE2_XY 6 22 1.5 -2.5 1 0 1
EDGE_SE2_XY 6 23 3 4 1 0 1
EDGE_SE2 6 7 2 0 0 1 0 0 1 0 1
"""
LOGS = {"flaser": FLASER, "robotlaser": ROBOTLASER, "rawlaser": RAWLASER, "wean": WEAN, "g2o": G2O}


def read(path, **settings):
    with naming(path):
        return list(open_recording(path, Settings(**settings), scans=True, landmarks=True).readings())


def content(path):
    return [
        (p.stamp, p.odom_from_base, (p.reading.ranges if isinstance(p.reading, Scan) else p.reading.points).tolist())
        for p in read(path)
    ]


@pytest.mark.parametrize("text", [FLASER, ROBOTLASER, RAWLASER, RAWLASER + FLASER + ROBOTLASER, WEAN])
def test_laser_logs_give_metres_from_the_right(tmp_path, text):
    readings = read(written(tmp_path / "log", text))
    assert np.allclose([(p.stamp, *p.odom_from_base) for p in readings], [(11.5, 1, -2, 0), (12.5, 2, -2, 0)])
    scan = readings[0].reading
    assert scan.ranges[0] == 1.5 and scan.ranges[-1] >= scan.range_max
    assert scan.angle_min == pytest.approx(-math.pi / 2)
    assert scan.angle_increment == pytest.approx(math.radians(1 if text is WEAN else 90))
    assert np.allclose(scan.mount, as_matrix((0.25, 0, 0)))
    assert np.allclose(read(tmp_path / "log", sensor_mount_y=0.5)[0].reading.mount, as_matrix((0, 0.5, 0)))


def test_a_log_with_no_odometry_leaves_the_motion_to_the_lidar(tmp_path, caplog):
    text = "".join(line for line in RAWLASER.splitlines(keepends=True) if not line.startswith("ODOM"))
    assert [entry[:2] for entry in content(written(tmp_path / "log", text))] == [(11.5, None), (12.5, None)]
    assert "the log has no odometry" in caplog.text


@pytest.mark.parametrize(("count", "degrees"), [(180, 1), (181, 1), (360, 0.5), (361, 0.5)])
def test_flaser_beams_are_spaced_by_their_count(tmp_path, count, degrees):
    path = written(tmp_path / "log", f"FLASER {count} {'1 ' * count} 0 0 0 0 0 0 1 host 1")
    assert read(path)[0].reading.angle_increment == pytest.approx(math.radians(degrees))


def test_slam_corrected_laser_poses_are_not_taken_for_the_mount(tmp_path):
    path = written(tmp_path / "log", FLASER.replace("2.25 -2", "2.75 -1"))
    assert all(np.array_equal(p.reading.mount, np.eye(4)) for p in read(path))


def test_g2o_chains_its_edges_in_any_order_and_ignores_ids_and_loops(tmp_path):
    found = content(written(tmp_path / "a", G2O))
    assert np.allclose([pose for _, pose, _ in found], [(0, 0, 0), (1, 0, math.pi / 2), (1, 2, math.pi / 2)])
    assert [(stamp, points) for stamp, _, points in found] == [(0, []), (1, [[1.5, -2.5, 0], [3, 4, 0]]), (2, [])]
    lines = G2O.replace(" 22 ", " 23 ").splitlines()
    assert content(written(tmp_path / "b", "\n".join([lines[4], "EDGE_SE2 7 5 9 9 0", *lines[:4]]))) == found
    with pytest.raises(InputError, match="no EDGE_SE2 joins the poses 7 and 8"):
        read(written(tmp_path / "c", G2O + "EDGE_SE2 8 9 1 0 0"))


@every_saved_form
def test_any_encoding_gives_the_same_readings(tmp_path, save):
    for text in LOGS.values():
        assert content(written(tmp_path / "a", save(text))) == content(written(tmp_path / "b", text))


@pytest.mark.parametrize(
    "retype",
    [
        str.lower,
        lambda text: "Run 3, second floor\n" + text.replace("\n", " # fine\n"),
        lambda text: text.replace(" ", ","),
        lambda text: text.replace(" ", "\t").replace(".", ","),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: "\n".join('"' + line.replace(".", ",").replace(" ", '","') + '"' for line in text.splitlines()),
    ],
)
def test_any_spelling_gives_the_same_readings(tmp_path, retype):
    for text in LOGS.values():
        assert content(written(tmp_path / "a", retype(text))) == content(written(tmp_path / "b", text))


@pytest.mark.parametrize("text", [FLASER, ROBOTLASER, WEAN])
def test_a_cut_log_is_used_up_to_the_cut_but_a_bad_line_inside_is_refused(tmp_path, caplog, text):
    for cut in (text[:-30], gzip.compress(text.encode(), 0)[:-40]):
        caplog.clear()
        assert len(read(written(tmp_path / "log", cut))) == 1
        assert "cut short" in caplog.text
    with pytest.raises(InputError, match=r"log, line [24]: "):
        read(written(tmp_path / "log", text[:-30] + "\n" + text))


@pytest.mark.parametrize(
    ("recording", "run"), [("wean/robotdata1.log.gz", "wean1"), ("carmen-csail/csail-oldcarmen.log.gz", "csail")]
)
def test_real_logs_agree_with_their_converted_runs(shared_data, recording, run):
    readings, known = read(shared_data / recording), np.load(shared_data / f"runs/{run}.npz")
    assert np.allclose([p.odom_from_base for p in readings], known["odometry"])
    returns = np.isfinite(known["readings"])
    assert np.allclose(np.array([p.reading.ranges for p in readings])[returns], known["readings"][returns])


@pytest.mark.parametrize("kind", LOGS)
@given(data=st.data())
def test_a_damaged_log_is_refused_or_finite(tmp_path_factory, kind, data):
    path = written(tmp_path_factory.mktemp("l") / "log", data.draw(damaged(LOGS[kind].encode())))
    for paired in result_or_refusal(read, path) or []:
        assert np.isfinite([paired.stamp, *paired.odom_from_base]).all()
