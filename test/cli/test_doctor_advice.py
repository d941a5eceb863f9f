"""What the doctor says is held against `replay` itself, and against the simulator's truth."""

import csv
import json
import math
import re
import shlex
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from doctor.patient import TF_MOUNT, Faults, drive, write
from doctor.troubles import in_steps, resent, tilted, towing
from formats.bag_writing import Messages, write_bag
from PIL import Image

from pf_localization import GridMap
from pf_localization.cli.main import main
from pf_localization.formats.maps import save_grid
from pf_localization.geometry import compose, inverse
from pf_localization.maps.grid import UNKNOWN
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, START

GRID = OFFICE.grid()
KNOWN = ("--initial-pose", *START)
NO_SEARCH = ("--set", "recovery_model=none", "--set", "global_search=false")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_grid(GRID, "map.yaml")


@pytest.fixture
def doctor(tmp_path, capsys):
    """The JSON, with the findings by kind and the printed text."""

    def examine(*words):
        assert main(map(str, ["doctor", *words, "--json", "out.json"])) == 0
        answer = json.loads((tmp_path / "out.json").read_text())
        return answer | {
            "by_kind": {each["kind"]: each for each in answer["findings"]},
            "text": capsys.readouterr().out,
        }

    return examine


def replayed(*words):
    """Whether each reading was `tracking`."""
    assert main(map(str, ["replay", *words, "--output", "poses.csv"])) == 0
    with open("poses.csv") as file:
        return np.array([row["status"] == "tracking" for row in csv.DictReader(file)])


def assert_advice_is_as_printed_and_no_worse(answer, *words):
    """A delay may leave the first scans without odometry, which the doctor then says."""
    printed = [(each["try"], each["replayed"]) for each in answer["findings"] if each["try"]]
    if line := re.search(r"add: (.*)", answer["text"]):
        printed.append((line[1], answer["replayed"]))
    before = replayed(*words)
    for options, figures in dict(printed).items():
        after = replayed(*words, *shlex.split(options))
        assert (figures["before"]["tracking"], figures["after"]["tracking"]) == (before.mean(), after.mean())
        assert f"tracking {before.mean():.1%} → {after.mean():.1%}" in answer["text"]
        dropped = re.search(r"unusable readings (\d+) → (\d+)", answer["text"]) if "delay" in options else None
        assert after.sum() >= before.sum() - (int(dropped[2]) - int(dropped[1]) if dropped else 0)
    return printed


@pytest.mark.parametrize("seed", range(4))
def test_printed_advice_never_makes_a_run_worse(seed, doctor, tmp_path):
    rng = np.random.default_rng(seed)
    faults = Faults(
        turn_scale=rng.uniform(0.9, 1.1), scan_delay=rng.uniform(0.1, 0.4), mount_yaw=rng.uniform(-0.2, 0.2)
    )
    trouble = [list, towing, tilted, in_steps][seed]
    words = [write(tmp_path / "bag", trouble(drive(faults, seed))), "--map", "map.yaml", *KNOWN[: 4 * (seed % 2)]]
    assert assert_advice_is_as_printed_and_no_worse(doctor(*words), *words)


def test_printed_advice_never_makes_a_real_run_worse(shared_data, doctor):
    words = [shared_data / "olin-tb4/macfirst_floor_take_2", "--map", shared_data / "olin-tb4/mac_1st_floor_9_23.yaml"]
    answer = doctor(*words)
    assert {"scan_delay", "free_thresh"} <= set(answer["by_kind"])
    assert_advice_is_as_printed_and_no_worse(answer, *words)


def test_a_setting_that_would_blind_the_lidar_is_named_but_not_advised(doctor, tmp_path):
    """The lidar reaches 2.7 m, and masking a cart that is nearly as far would leave it nothing."""
    records = [each._replace(scan=with_a_far_cart(each.scan)) for each in drive(Faults(veer=0.04))]
    answer = doctor(write(tmp_path / "bag", records), "--map", "map.yaml", *KNOWN)
    towed = answer["by_kind"]["towed"]
    assert towed["try"] is None and "laser_min_range" not in towed["fix"] + (answer["try"] or "")
    assert "It replays worse with laser_min_range" in answer["text"]


def with_a_far_cart(scan):
    """It is drawn over anything nearer, so that it is in view in a small office too."""
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    ranges = 2.6 / np.abs(np.cos(angles)) + np.random.default_rng(int(scan.stamp * 10)).normal(0, 0.005, len(angles))
    return replace(scan, ranges=np.where(np.cos(angles) < -0.99, ranges, scan.ranges), range_max=2.72)


@pytest.mark.parametrize(
    ("trouble", "kind", "sentence", "options"),
    [
        (towing, "towed", r"about (0\.[789]) m wide stays 1\.0 m behind", "--set laser_min_range=1.2"),
        (tilted, "floor", r"stays 2\.5 m ahead", "--set laser_max_range=2.2"),
        (resent, "resent_scans", r"(19|20) of \d+ scans repeat .* once, at 0:0[45], for up to (1\.9|2\.0) s", ""),
        (in_steps, "stepped_odometry", r"about every 0\.4 s", ""),
    ],
)
def test_a_trouble_is_named_and_not_blamed_on_the_wheels_or_the_map(trouble, kind, sentence, options, doctor, tmp_path):
    answer = doctor(write(tmp_path / "bag", trouble(drive())), "--map", "map.yaml", *KNOWN)
    assert re.search(sentence, answer["by_kind"][kind]["message"])
    assert options.removeprefix("--set ").replace("=", ": ") in answer["text"]
    assert not {"distance_scale", "slipping", "wrong_map", "mount"} & set(answer["by_kind"])
    assert "out of date" not in answer["text"]


@pytest.mark.parametrize("start", [KNOWN, ()])
def test_a_wrong_negate_is_named_alone(start, doctor, tmp_path):
    path = tmp_path / "map.yaml"
    path.write_text(path.read_text().replace("negate: 0", "negate: 1"))
    answer = doctor(write(tmp_path / "bag", drive()[:120]), "--map", path, *start)
    assert [each["fix"] for each in answer["findings"]] == ["In the map's YAML file, set negate: 0"]
    assert "not found" not in answer["text"] and answer["findings"][0]["replayed"]["after"]["on_walls"] > 0.9


def test_a_pose_that_was_clicked_on_a_map_of_the_wrong_scale_moves_with_it(doctor, tmp_path):
    """The map's corner is 80 m away, so the click is 5 m from where that place will be."""
    x, y, yaw = GRID.origin
    cells = np.pad(GRID.cells, ((0, 0), (1600, 0)), constant_values=UNKNOWN)
    save_grid(GridMap(cells, 0.053, (x - 80, y, yaw)), "map.yaml")
    click = (x - 80 + 1.06 * (START[0] - x + 80), y + 1.06 * (START[1] - y), START[2])
    bag = write(tmp_path / "bag", drive()[:120])
    (finding,) = doctor(bag, "--map", "map.yaml", "--initial-pose", *click, *NO_SEARCH)["findings"]
    assert finding["fix"].endswith(f"resolution: 0.05; the initial pose is then at x {START[0]:.2f}, y {START[1]:.2f}")
    assert finding["try"] is None and finding["replayed"]["after"]["tracking"] == 1


def test_a_high_free_thresh_is_named_and_the_renewed_map_keeps_its_grey(doctor, tmp_path):
    x, y, yaw = GRID.origin
    save_grid(GridMap(np.pad(GRID.cells, 20, constant_values=UNKNOWN), 0.05, (x - 1, y - 1, yaw)), "map.yaml")
    path = tmp_path / "map.yaml"
    path.write_text(path.read_text().replace("0.196", "0.25"))
    bag = write(tmp_path / "bag", drive(world=OFFICE.with_boxes([Box(6.6, 1.0, 0.9, 0.7, 0.3)])))
    answer = doctor(bag, "--map", path, *KNOWN, "--updated-map", "new.yaml")
    assert "free_thresh: 0.196" in answer["by_kind"]["free_thresh"]["fix"]
    old, new = (np.asarray(Image.open(name)) for name in ("map.pgm", "new.pgm"))
    assert 30 < (old != new).sum() < 200 and set(old[old != new]) == {254} and set(new[old != new]) == {0}
    assert (tmp_path / "new.yaml").read_text() == path.read_text().replace("map.pgm", "new.pgm")


def test_changes_that_cost_nothing_are_shown_and_no_new_map_is_advised(doctor, tmp_path):
    boxes = [Box(6.6, 1.0, 1.4, 0.7), Box(9.6, 4.2, 0.6, 1.5), Box(0.9, 5.4, 0.7, 1.0)]
    words = [write(tmp_path / "bag", drive(world=FloorPlan([*OFFICE.boxes[:16], *boxes]))), "--map", "map.yaml", *KNOWN]
    assert replayed(*words).all()
    text = doctor(*words)["text"]
    assert "differ from the map" in text and "out of date" not in text and "--updated-map" not in text


def test_changes_that_cost_tracking_get_a_new_map_that_restores_it(doctor, tmp_path):
    cells = GRID.cells.copy()
    right = cells[:, 130:]
    right[right == 100] = 0
    right[10::25, :] = 100  # shelves that are not there
    save_grid(GridMap(cells, GRID.resolution, GRID.origin), "map.yaml")
    bag = write(tmp_path / "bag", drive())
    answer = doctor(bag, "--map", "map.yaml", *KNOWN, "--updated-map", "new.yaml")
    before, after = (replayed(bag, "--map", name, *KNOWN).mean() for name in ("map.yaml", "new.yaml"))
    assert "out of date" in answer["text"] and after > before + 0.02
    assert f"tracking {before:.1%} → {after:.1%}" in answer["text"]


def test_on_another_buildings_map_the_localizers_are_not_compared(doctor, tmp_path):
    save_grid(FloorPlan([*room(0, 0, 20, 5), Box(6, 2, 1, 1, 0.5), Box(15, 3, 2, 0.5, 1.0)]).grid(), "map.yaml")
    make = Messages()
    more = [
        (stamp, "/tf", make.transforms(stamp, ("map", "odom", compose(truth, inverse(odometry)))))
        for stamp, odometry, _, truth in drive()[:150]
    ]
    text = doctor(write(tmp_path / "bag", drive()[:150], more), "--map", "map.yaml")["text"]
    assert "not compared" in text and "better" not in text and "apart" not in text


def test_scans_in_the_bases_own_frame_get_parameters_and_no_transform(doctor, tmp_path):
    make = Messages()
    entries = []
    for stamp, odometry, scan, _ in drive(Faults(mount_x=0.2)):
        entries.append((stamp, "/tf", make.transforms(stamp, ("odom", "base_footprint", odometry))))
        entries.append((stamp, "/scan", make.reading(stamp, scan, "base_footprint")))
    words = [write_bag(tmp_path / "bag", entries), "--map", "map.yaml", *KNOWN]
    answer = doctor(*words)
    assert "sensor_mount.x: 0.2" in answer["by_kind"]["mount"]["fix"] and "transform" not in answer["text"]
    assert doctor(*words, *shlex.split(answer["try"]))["findings"] == []


def test_a_mount_that_the_user_has_set_wrongly_is_set_back(doctor, tmp_path):
    wrong = [
        "--set",
        "sensor_mount.override=true",
        "--set",
        f"sensor_mount.x={TF_MOUNT[0]}",
        "--set",
        "sensor_mount.y=0.2",
    ]
    words = [write(tmp_path / "bag", drive()), "--map", "map.yaml", *KNOWN, *wrong]
    assert doctor(*words, *shlex.split(doctor(*words)["try"]))["findings"] == []


def test_a_cloud_whose_mount_has_no_height_is_not_blamed_on_the_map(doctor, tmp_path):
    """The lidar is 1.4 m up and sees no floor. The walls end at its height, with a round ceiling above."""
    make = Messages()
    entries = [(99, "/tf_static", make.transforms(0, ("base_footprint", "laser", TF_MOUNT)))]
    for stamp, odometry, scan, _ in drive()[:150]:
        directions = np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))))
        rings = [(scan.ranges * directions, -0.1), ((3.0 + stamp % 0.013) * directions, 1.3)]
        points = np.vstack([np.column_stack([ring.real, ring.imag, np.full(len(ring), z)]) for ring, z in rings])
        entries.append((stamp, "/tf", make.transforms(stamp, ("odom", "base_footprint", odometry))))
        entries.append((stamp, "/points", make.cloud(stamp, points)))
    answer = doctor(write_bag(tmp_path / "bag", entries), "--map", "map.yaml", *KNOWN)
    assert list(answer["by_kind"]) == ["mount"] and "no height" in answer["text"] and "sensor_mount.z" in answer["try"]


def test_the_distance_is_the_true_one_although_the_wheels_count_short(doctor, tmp_path):
    records = drive(Faults(distance_scale=0.8))
    truth = sum(math.dist(first.truth[:2], second.truth[:2]) for first, second in pairwise(records))
    text = doctor(write(tmp_path / "bag", records), "--map", "map.yaml", *KNOWN)["text"]
    assert float(re.search(r"and (\d+) m;", text)[1]) == pytest.approx(truth, abs=1)
