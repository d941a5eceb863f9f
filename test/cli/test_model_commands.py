"""`maze`, `motion` and the presets, as a user runs them."""

import csv
import math
import re

import pytest
from PIL import Image

from benchmarks.models import LANDMARK_PRESETS, LASER_PRESETS, ROOT, preset
from benchmarks.trials import play, simulated
from pf_localization.cli.main import main
from pf_localization.formats.parameter_file import read_parameters
from pf_localization.nav2 import resolve_settings


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return lambda *arguments: (main([str(each) for each in arguments]), *capsys.readouterr())


def test_the_maze_shows_the_particles_and_weights_of_each_cell(run):
    code, out, _ = run("maze", "--particles", 16, "--moves", "n", "--readings", "101,010")
    assert code == 0
    assert "total 2.592" in out
    assert "|  1     1  |  1  |  1  |  |0.012 0.012|0.173|0.025|" in out
    assert "Step 1: moves N, reads left open, front wall, right open" in out


def test_the_maze_finds_its_robot_more_often_than_not_and_a_seed_repeats(run):
    out = run("maze", "--steps", 200, "--particles", 500, "--resample", "multinomial")[1]
    guesses = re.findall(r"Likeliest is (C\d+) with \d+%; the robot is in (C\d+)", out)
    assert len(guesses) == 201
    assert sum(guess == truth for guess, truth in guesses) > 100
    assert run("maze", "--seed", 3) == run("maze", "--seed", 3) != run("maze", "--seed", 4)


def test_a_maze_of_one_cell_from_a_file(run, tmp_path):
    (tmp_path / "cell.txt").write_text("+-+\n| |\n+-+\n")
    assert run("maze", "cell.txt")[1].count("Likeliest is C1 with 100%") == 13


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("maze absent.txt", "absent.txt: no such file"),
        ("maze --particles 0", "--particles must be between"),
        ("maze --seed -1", "--seed must be between"),
        ("maze --moves NX", "--moves takes the letters"),
        ("maze --readings 102", "such as 101"),
        ("maze --moves NN --readings 101", "3, not 1"),
        ("motion --side nan", "--side must be between"),
        ("motion --step 0", "--step must be between"),
        ("motion --output square.doc", "must end in one of"),
        ("motion --set alpha9=1", "alpha9 is unknown"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, arguments, cause):
    if arguments.startswith("motion"):
        pytest.importorskip("matplotlib")
    code, out, error = run(*arguments.split())
    assert (code, out, error.count("\n")) == (1, "", 1)
    assert cause in error
    assert not list(tmp_path.iterdir())


def test_the_motion_plot_shows_what_a_parameter_does(run, tmp_path):
    pytest.importorskip("matplotlib")
    noise = ["robot_model_type=additive", "proportional_noise=0", "additive_noise_yaw=0", "additive_noise_xy=0.1"]
    code, out, _ = run("motion", "--side", 4, "--step", 1, *(word for each in noise for word in ("--set", each)))
    spreads = [float(each) for each in re.findall(r"±([\d.]+) m", out)]
    assert code == 0
    assert spreads == pytest.approx([0.1 * math.sqrt(2 * updates) for updates in (4, 10, 16, 22)], rel=0.07)
    with Image.open(tmp_path / "motion.png") as picture:
        assert len(picture.convert("RGB").getcolors(1 << 20)) > 100


@pytest.mark.parametrize("name", [*LASER_PRESETS, *LANDMARK_PRESETS])
def test_a_preset_applies_under_any_node_name_and_all_of_it_has_an_effect(name):
    path = ROOT / "config" / f"{name}.yaml"
    assert re.findall(r"^[^#\s].*", path.read_text("utf-8"), re.MULTILINE) == ["/**:"]
    assert resolve_settings(read_parameters(path), strict=True)[1] == []


@pytest.mark.parametrize("name", [*LASER_PRESETS, *LANDMARK_PRESETS])
def test_a_preset_tracks_the_simulated_robot(name):
    landmarks = name in LANDMARK_PRESETS
    errors, _ = play(simulated(landmarks).part(0, 120), preset(name), 1, known_start=True)
    assert errors.max() < (1.0 if landmarks else 0.5)


def test_the_beam_preset_replays_wean_hall_to_the_right_place(run, shared_data, tmp_path):
    log, grid = shared_data / "wean" / "robotdata1.log.gz", shared_data / "wean" / "wean.dat.gz"
    options = ["--params", ROOT / "config" / "beam_entropy.yaml", "--initial-pose", 40.06, 41.47, -1.7]
    assert run("replay", log, "--map", grid, "--output", "poses.csv", *options)[0] == 0
    *_, last = csv.DictReader((tmp_path / "poses.csv").read_text().splitlines())
    assert math.dist((float(last["x"]), float(last["y"])), (39.83, 41.16)) < 0.6
