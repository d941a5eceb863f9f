import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from doctor.patient import Faults, drive, write
from formats.bag_writing import Messages, write_bag
from PIL import Image

from pf_localization import GridMap
from pf_localization.cli.main import main
from pf_localization.formats.maps import load_map, save_grid
from pf_localization.geometry import compose, inverse
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

GRID = OFFICE.grid()
KNOWN = ("--initial-pose", *START)


@pytest.fixture
def doctor(tmp_path):
    """Examines a bag, or records, and returns the JSON with the findings' kinds."""

    def examine(bag, *options, grid=GRID):
        if isinstance(bag, list):
            bag = write(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", bag)
        save_grid(grid, tmp_path / "map.yaml")
        words = ["doctor", bag, "--map", tmp_path / "map.yaml", "--json", tmp_path / "out.json", *options]
        assert main(map(str, words)) == 0
        answer = json.loads((tmp_path / "out.json").read_text())
        return answer | {"kinds": [finding["kind"] for finding in answer["findings"]]}

    return examine


@pytest.mark.parametrize("start", [KNOWN, ()])
def test_a_sound_robot_gets_nothing_found(start, doctor, capsys):
    answer = doctor(drive(), *start)
    assert answer["findings"] == [] and "Nothing found." in capsys.readouterr().out
    assert answer["mount_x"]["value"] == pytest.approx(0.08, abs=3 * answer["mount_x"]["sigma"])
    assert answer["advice"] is None and answer["returns_on_walls"] is None and answer["tracking"] > 0.9


def with_a_mast(records):
    ranges = [np.where(np.arange(240) < 20, 0.2, each.scan.ranges) for each in records]
    return [each._replace(scan=replace(each.scan, ranges=new)) for each, new in zip(records, ranges, strict=True)]


@pytest.mark.parametrize(
    ("kinds", "records"),
    [
        ({"mount", "scan_delay"}, lambda: drive(Faults(mount_x=0.2, mount_yaw=0.17, scan_delay=0.3))),
        ({"mirrored_scan"}, lambda: drive(Faults(mirrored=True, mount_yaw=1.0))),
        ({"mount"}, lambda: drive(Faults(mount_yaw=1.57))),
        ({"self_hits"}, lambda: with_a_mast(drive())),
    ],
)
def test_the_suggested_options_clear_the_findings(kinds, records, doctor, capsys):
    before = doctor(records(), *KNOWN)
    assert set(before["kinds"]) == kinds and (before["tracking_when_mended"] or before["tracking"]) > 0.95
    options = shlex.split(re.search(r"add: (.*)", capsys.readouterr().out)[1])
    after = doctor(records(), *KNOWN, *options)
    assert after["kinds"] == []
    # What is measured is the robot, whatever is assumed. Finding a mirror uses up the turns that would show a delay.
    for name in ("mount_x", "mount_yaw") if "mirrored_scan" in kinds else ("scan_delay", "mount_x", "mount_yaw"):
        assert after[name]["value"] == pytest.approx(before[name]["value"], abs=0.02)


def test_the_factors_for_the_wheels_clear_the_finding(doctor):
    faults = Faults(distance_scale=1.15, turn_scale=0.9)
    answer = doctor(drive(faults), *KNOWN)
    assert answer["kinds"] == ["distance_scale", "turn_scale"]
    radius, track = map(float, re.findall(r"\d\.\d+", answer["findings"][0]["fix"]))
    mended = Faults(distance_scale=faults.distance_scale * radius, turn_scale=faults.turn_scale * radius / track)
    assert doctor(drive(mended, seed=1), *KNOWN)["kinds"] == []


def test_swapped_wheels_are_not_taken_for_a_mirror_or_a_wrong_map(doctor):
    answer = doctor(drive(Faults(turn_scale=-1.0)), *KNOWN)
    assert answer["kinds"][0] == "turn_scale" and "Swap" in answer["findings"][0]["fix"]
    assert not {"mirrored_scan", "wrong_map"} & set(answer["kinds"])


def test_the_renewed_map_clears_the_stale_map(doctor, tmp_path):
    boxes = [Box(6.6, 1.0, 1.4, 0.7), Box(9.6, 4.2, 0.6, 1.5), Box(0.9, 5.4, 0.7, 1.0)]
    records, new = drive(world=FloorPlan([*OFFICE.boxes[:16], *boxes])), tmp_path / "new.yaml"
    assert doctor(records, *KNOWN, "--updated-map", new)["kinds"] == ["stale_map"]
    renewed = load_map(new)
    assert (renewed.cells.shape, renewed.resolution, renewed.origin) == (GRID.cells.shape, GRID.resolution, GRID.origin)
    assert doctor(records, *KNOWN, grid=renewed)["kinds"] == []


def test_a_map_that_explains_little_is_named(doctor):
    bare = FloorPlan(OFFICE.boxes[:3] + OFFICE.boxes[4:5]).grid()
    answer = doctor(drive()[:60], *KNOWN, grid=bare)
    assert {"stale_map", "wrong_map"} & set(answer["kinds"])


def test_a_map_of_probabilities_is_not_taken_for_stale(tmp_path):
    save_grid(GRID, soft := tmp_path / "soft.yaml")
    soft.write_text(soft.read_text().replace("trinary", "raw"))
    Image.fromarray(np.where(GRID.cells[::-1], 90, 5).astype(np.uint8)).save(tmp_path / "soft.pgm")
    words = ["doctor", write(tmp_path / "bag", drive()), "--map", tmp_path / "soft.yaml", *KNOWN]
    assert main(map(str, [*words, "--updated-map", tmp_path / "new.yaml"])) == 0
    assert np.array_equal(load_map(tmp_path / "new.yaml").cells, load_map(soft).cells)


def test_another_buildings_map_is_named_and_not_renewed(doctor, tmp_path, caplog):
    hall = FloorPlan([*room(0, 0, 20, 5), Box(6, 2, 1, 1, 0.5), Box(15, 3, 2, 0.5, 1.0)]).grid()
    assert doctor(drive(), "--updated-map", tmp_path / "new.yaml", grid=hall)["kinds"] == ["wrong_map"]
    assert np.array_equal(load_map(tmp_path / "new.yaml").cells, hall.cells) and "unchanged" in caplog.text


@pytest.mark.parametrize("resolution", [0.1, 0.025, 0.053, 0.06])
def test_a_wrong_resolution_is_named_with_the_right_one(resolution, doctor):
    answer = doctor(drive(route=tuple(ROUTE) * 2), grid=GridMap(GRID.cells, resolution, GRID.origin))
    assert answer["kinds"] == ["wrong_map"]
    assert answer["findings"][0]["fix"].endswith("resolution: 0.05")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda each: each._replace(scan=None), "The scans pause for 3.1 s, at 0:0[45]."),
        (lambda each: each._replace(odometry=None), "Odometry pauses for 3.1 s, at 0:0[45]."),
        (lambda each: each._replace(scan=replace(each.scan, ranges=np.zeros(240))), "nothing for 3.0 s, at 0:0[45]."),
        (lambda each: each._replace(scan=malformed(each.scan)), r"30 of \d+ readings cannot be used.*angle_increment"),
    ],
)
def test_gaps_are_named_with_their_place(change, message, doctor):
    answer = doctor([change(each) if 50 <= i < 80 else each for i, each in enumerate(drive())], *KNOWN)
    assert any(each["kind"] == "gaps" and re.search(message, each["message"]) for each in answer["findings"])


def malformed(scan):
    scan = replace(scan)
    scan.angle_increment = 0.0
    return scan


@pytest.mark.parametrize(
    ("error", "verdict"), [(0.0, "equally well"), (0.08, "This localizer puts"), (2.0, "not compared")]
)
def test_the_bags_own_localizer_is_compared(error, verdict, doctor, tmp_path, capsys):
    make, more = Messages(), []
    for stamp, odometry, _, truth in drive():
        map_from_odom = compose(compose((error, error, 0.0), truth), inverse(odometry))
        more.append((stamp, "/tf", make.transforms(stamp, ("map", "odom", map_from_odom))))
    shares = doctor(write(tmp_path / "bag", drive(), more), *KNOWN)["returns_on_walls"]
    assert shares["ours"] > 0.95 and (shares["recorded"] < 0.9 if error else shares["recorded"] > 0.95)
    assert verdict in capsys.readouterr().out


def test_of_two_lidars_the_wrong_one_is_named_and_mended_alone(doctor, tmp_path, capsys):
    make = Messages()
    more = [(99, "/tf_static", make.transforms(0, ("base_footprint", "rear", (-0.1, 0.0, 3.0))))]
    rear = drive(Faults(mount_x=-0.1, mount_yaw=2.8))
    more += [(each.stamp, "/scan", make.reading(each.stamp, each.scan, "rear")) for each in rear]
    answer = doctor(bag := write(tmp_path / "bag", drive(), more), *KNOWN)
    mounts = [each["fix"] for each in answer["findings"] if each["kind"] == "mount"]
    assert len(mounts) == 1 and "to rear" in mounts[0] and len(answer["lidars"]) == 2
    options = shlex.split(re.search(r"add: (.*)", capsys.readouterr().out)[1])
    assert doctor(bag, *KNOWN, *options)["kinds"] == []


def test_a_robot_that_is_pushed_is_not_blamed_for_its_wheel_radius(doctor):
    records = drive()
    held, freed = records[20].odometry, records[55].odometry
    odometry = [each.odometry for each in records[:20]] + [held] * 35
    odometry += [compose(compose(held, inverse(freed)), each.odometry) for each in records[55:]]
    answer = doctor([each._replace(odometry=pose) for each, pose in zip(records, odometry, strict=True)], *KNOWN)
    assert set(answer["kinds"]) - {"lost"} == {"slipping"}
    assert re.search(r"for [12]\.\d m: once, at 0:0[12]", answer["findings"][0]["message"])


def test_a_short_straight_drive_says_how_to_drive(doctor):
    answer = doctor(drive()[:40], *KNOWN)
    assert answer["turn_scale"] is None and answer["kinds"] == [] and "turn on the spot" in answer["advice"]


def test_a_robot_without_wheels_has_its_map_examined(doctor):
    answer = doctor([each._replace(odometry=None) for each in drive()], *KNOWN, "--set", "odom_source=lidar")
    assert answer["kinds"] == [] and answer["mount_x"] is None and answer["map_changed"] < 0.02


def test_landmarks_alone_get_a_report_and_no_measurements(tmp_path, capfd):
    robot, make, entries = Orazio(OFFICE, START), Messages(), []
    entries.append((0, "/tf_static", make.transforms(0, ("base_footprint", "eye", robot.landmark_sensor.mount))))
    for _ in robot.follow(ROUTE[:2], dt=0.25):
        entries.append((robot.time, "/odom", make.odometry(robot.time, robot.odometry)))
        entries.append((robot.time, "/landmarks", make.reading(robot.time, robot.sightings(), "eye")))
    np.savetxt(tmp_path / "marks.csv", OFFICE.landmarks, delimiter=",")
    words = ["doctor", write_bag(tmp_path / "bag", entries), "--map", tmp_path / "marks.csv", *KNOWN]
    assert main(map(str, [*words, "--json", "-", "--report", tmp_path / "report.html"])) == 0
    answer = json.loads(capfd.readouterr().out)
    assert answer["findings"] == [] and answer["distance_scale"] is None and "has none" in answer["advice"]
    assert main(map(str, [*words, "--updated-map", tmp_path / "new.yaml"])) == 1
    assert "needs a grid map" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--updated-map map.yaml", "is an input"),
        ("--updated-map map.yml", "map.pgm: is an input"),
        ("--updated-map new.png", "must name a .yaml file"),
        ("--report map.pgm", "is an input"),
        ("--report new.pgm --updated-map new.yaml", "different files"),
        ("--json nowhere/out.json", "does not exist"),
        ("--json out.json --set odom_source=topic", "none of the 10 readings can be used"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(options, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_grid(GRID, "map.yaml")
    write(tmp_path / "bag", drive()[:10])
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert main(["doctor", "bag", "--map", "map.yaml", *options.split()]) == 1
    assert cause in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
