import csv
import fcntl
import os
import pty
import re
import shutil
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from formats.bag_writing import Messages, write_bag
from formats.saved_forms import written
from PIL import Image

from pf_localization import GridMap, Scan
from pf_localization.cli.main import main
from pf_localization.formats.maps import save_grid
from pf_localization.geometry import compose
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

SHIFT = (-20.0, -10.0, -1.0)  # turns the map, and makes every coordinate negative


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A drive with scans and landmarks. One scan is malformed."""
    folder, make, robot = tmp_path_factory.mktemp("run"), Messages(), Orazio(OFFICE, START, seed=1)
    mounts = [("base_footprint", "laser", robot.lidar.mount), ("base_footprint", "eye", robot.landmark_sensor.mount)]
    entries, truth = [(0, "/tf_static", make.transforms(0, *mounts))], []
    for pose in robot.follow(ROUTE[:2], dt=0.25):
        truth.append((time := robot.time, *compose(SHIFT, pose)))
        entries.append((time, "/odom", make.odometry(time, robot.odometry)))
        entries.append((time, "/scan", make.reading(time, robot.scan())))
        entries.append((time, "/landmarks", make.reading(time, robot.sightings(), "eye")))
    entries[3 * 20 + 2][2].angle_increment = float("nan")
    grid = OFFICE.grid()
    save_grid(GridMap(grid.cells, grid.resolution, compose(SHIFT, grid.origin)), folder / "map.yaml")
    np.savetxt(folder / "landmarks.csv", [compose(SHIFT, (x, y, 0))[:2] for x, y in OFFICE.landmarks], delimiter=",")
    np.savetxt(folder / "truth.csv", truth, delimiter=",", header="stamp,x,y,yaw", comments="")
    start = ["--initial-pose", *(f"{value:e}" for value in truth[0][1:])]
    return SimpleNamespace(folder=folder, bag=write_bag(folder / "bag", entries), truth=np.array(truth), start=start)


def replay(run, output, *more, maps=("map.yaml",)):
    maps = [word for name in maps for word in ("--map", run.folder / name)]
    assert main(map(str, ["replay", run.bag, *maps, "--output", output, *more])) == 0
    with output.open() as file:
        return list(csv.DictReader(file))


def poses(rows):
    return np.array([[row[name] or "nan" for name in ("stamp", "x", "y", "yaw")] for row in rows], float)


def test_every_scan_gets_a_row_near_the_truth(run, tmp_path, capsys, caplog):
    rows = replay(
        run, tmp_path / "out.csv", *run.start, "--reference", run.folder / "truth.csv", "--tum", tmp_path / "tum"
    )
    assert ",".join(rows[0]) == "stamp,x,y,yaw,status,var_x,cov_xy,var_y,var_yaw,particles,update_ms,fit,confidence"
    assert np.allclose(poses(rows)[:, 0], run.truth[:, 0])
    errors = np.hypot(*(poses(rows) - run.truth)[:, 1:3].T)
    assert np.median(errors) < 0.05 and rows[-1]["status"] == "tracking"
    assert rows[20]["update_ms"] == "" and rows[20]["x"] == rows[19]["x"] and "angle_increment nan" in caplog.text
    assert f"RMS {np.sqrt(np.mean(errors**2)):.3f}" in capsys.readouterr().out
    tum = np.loadtxt(tmp_path / "tum")
    assert np.allclose(np.c_[tum[:, :3], 2 * np.arctan2(tum[:, 6], tum[:, 7])], poses(rows), atol=1e-5)


def test_a_sparser_reference_is_interpolated(run, tmp_path, capsys):
    rows = poses(replay(run, tmp_path / "out.csv", *run.start))
    ends = [(0.1, 0.0, 0.0), (0.4, 3.0, 6.0)]  # halfway between them is the first scan's stamp
    np.savetxt(tmp_path / "reference", ends)
    replay(run, tmp_path / "out.csv", *run.start, "--reference", tmp_path / "reference")
    assert f"median error {np.hypot(rows[0, 1] - 1.5, rows[0, 2] - 3):.3f}" in capsys.readouterr().out


def test_a_seed_reproduces_a_search_and_there_is_always_one(run, tmp_path):
    def course(*more):
        return [{**row, "update_ms": ""} for row in replay(run, tmp_path / "out.csv", *more)]

    assert course() == course("--seed", 0) != course("--seed", 5) == course("--set", "random_seed=5")


def test_both_maps_give_a_row_for_every_message(run, tmp_path):
    landmarks = f"landmark_map_file={run.folder / 'landmarks.csv'}"
    both = replay(run, tmp_path / "out.csv", *run.start, maps=("landmarks.csv", "map.yaml"))
    assert len(both) == 2 * len(run.truth)
    assert np.array_equal(poses(both), poses(replay(run, tmp_path / "out.csv", *run.start, "--set", landmarks)))


def test_the_command_line_overrides_the_parameter_file(run, tmp_path):
    text = (
        "amcl: {ros__parameters: {set_initial_pose: true, initial_pose: {x: 50}, min_particles: 70, max_particles: 70}}"
    )
    params = ["--params", written(tmp_path / "p.yaml", text)]
    assert replay(run, tmp_path / "out.csv", *run.start, *params)[-1]["particles"] == "70"
    rows = replay(run, tmp_path / "out.csv", *run.start, *params, "--set", "min_particles:=90")
    assert rows[-1]["particles"] == "90" and np.allclose(poses(rows)[0], run.truth[0], atol=0.2)


def test_a_scan_is_drawn_on_the_walls_of_a_turned_map():
    pictures = pytest.importorskip("pf_localization.pictures.scene")
    grid, scan = OFFICE.grid(), Orazio(OFFICE, START).scan()
    picture = pictures.Picture([GridMap(grid.cells, grid.resolution, compose(SHIFT, grid.origin))])
    points = pictures.reading_points(compose(SHIFT, START), scan)
    bare, marked = (np.asarray(f, int)[:-60] for f in picture.frames([pictures.Scene(), pictures.Scene(points=points)]))
    red = (marked[..., 0] > 200) & (marked[..., 1] < 60)
    assert red.sum() > 200 and np.mean(bare[red, 0] < 150) > 0.5
    assert len(pictures.reading_points(START, Scan([np.nan, np.inf, 0, 2], 0, 1))) == 1


def test_a_map_of_probabilities_is_drawn_in_greys():
    pictures = pytest.importorskip("pf_localization.pictures.scene")
    (frame,) = pictures.Picture([GridMap([[80, 0, 40, 80]], 1.0)]).frames([pictures.Scene()])
    row = np.asarray(frame.convert("L"))[frame.height // 2 - 20]
    greys = [row[round(frame.width * share)] for share in (0.25, 0.45, 0.65)]
    assert greys == pytest.approx([255 - 0.8 * 215, 255, 255 - 0.4 * 215], abs=2)


def test_the_plot_and_the_video_are_written(run, tmp_path):
    pytest.importorskip("matplotlib")
    replay(
        run, tmp_path / "out.csv", "--plot", tmp_path / "p.png", "--video", tmp_path / "v.gif", maps=["landmarks.csv"]
    )
    with Image.open(tmp_path / "p.png") as plot, Image.open(tmp_path / "v.gif") as video:
        assert (np.asarray(plot.convert("RGB")) == (9, 105, 218)).all(axis=2).sum() > 300  # the estimate's blue
        assert video.n_frames == len(run.truth)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_mp4_holds_every_frame(tmp_path):
    from pf_localization.pictures.video import write_video

    write_video(tmp_path / "v.mp4", [Image.new("RGB", (64, 48), (grey,) * 3) for grey in (0, 100, 200)])
    command = ["ffmpeg", "-loglevel", "error", "-i", tmp_path / "v.mp4", "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    frames = np.frombuffer(subprocess.check_output(command), np.uint8).reshape(-1, 48 * 64)
    assert frames.mean(axis=1) == pytest.approx([0, 100, 200], abs=4)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("gone --map map.yaml", "gone: no such file"),
        ("bag --map gone.yaml", "gone.yaml: no such file"),
        ("bag", "a map is needed"),
        ("bag --map map.pgm", "give the map's YAML file"),
        ("bag --map walls.yaml", "walls.yaml: .*all wall"),
        ("bag --map map.yaml --map walls.yaml", "at most one grid"),
        ("map.yaml --map map.yaml", "not a ROS bag"),
        ("odometry.log --map map.yaml", "no scans"),
        ("junk.mcap --map map.yaml", "not an MCAP"),
        ("bag --map map.yaml --set alpha1=-1", "alpha1 must be between"),
        ("bag --map map.yaml --set max_partcles=1", "did you mean max_particles"),
        ("bag --map map.yaml --set odom_source=tf", r"none of the \d+ readings can be used: no odometry"),
        ("bag --map map.yaml --initial-pose 0 nan 0", "--initial-pose must be finite"),
        ("bag --map map.yaml --reference late.csv", "late.csv: no stamp matches"),
        ("bag --map map.yaml --tum map.pgm", "map.pgm: is an input"),
        ("bag --map map.yaml --tum bag/metadata.yaml", "is an input"),
        ("bag --map map.yaml --tum out.csv", "different files"),
        ("bag --map map.yaml --video v.avi", "must end in .gif or .mp4"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_the_output(run, tmp_path, monkeypatch, capsys, arguments, complaint):
    monkeypatch.chdir(folder := shutil.copytree(run.folder, tmp_path / "run"))
    save_grid(GridMap(np.full((9, 9), 100), 0.1), "walls.yaml")
    files = {"out.csv": "old", "odometry.log": "O 1 2 3 4", "junk.mcap": "junk", "late.csv": "900,0,0"}
    for name, text in files.items():
        written(folder / name, text)
    before = sorted(folder.iterdir())
    assert main(["replay", *arguments.split(), "--output", "out.csv"]) == 1
    assert re.fullmatch(f"pf_localization: error: .*{complaint}.*\n", capsys.readouterr().err)
    assert (folder / "out.csv").read_text() == "old" and sorted(folder.iterdir()) == before


def test_a_terminal_gets_a_progress_bar_and_a_pipe_only_the_rows(run):
    pytest.importorskip("tqdm")
    command = [sys.executable, "-m", "pf_localization", "replay", run.bag, "--map", run.folder / "map.yaml", *run.start]
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    rows = subprocess.check_output([*command, "--output", "/dev/stdout"], stderr=terminal, text=True).splitlines()
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as file:
        while piece := file.read(4096):
            shown += piece
    assert len(rows) == len(run.truth) + 1 and b"0% |" in shown and b"Last pose" in shown


def test_version_and_warm(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert main(["warm"]) == 0
    assert re.match(r"pf_localization \S.*\nThe kernels are ready", capsys.readouterr().out)
