"""The command in a shell: pipes, full disks, and the first run after an install."""

import os
import resource
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numba
import pytest
from formats.saved_forms import written

from pf_localization import Estimate, GridMap, Status
from pf_localization.cli.compiling import watching_numba
from pf_localization.cli.main import main
from pf_localization.formats import presets
from pf_localization.formats.maps import save_grid
from pf_localization.formats.presets import PRESETS, preset_or_path
from pf_localization.replay import Step

REPLAY = ["replay", "run.log", "--map", "map.yaml", "--initial-pose", "1", "1", "0"]
needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    save_grid(GridMap([[100] * 22, *[[100, *[0] * 20, 100]] * 20, [100] * 22], 0.1), tmp_path / "map.yaml")
    written(tmp_path / "run.log", "".join(f"FLASER 3 1 1 1 0 0 0 0 0 0 {i / 10} host 0\n" for i in range(200)))
    monkeypatch.chdir(tmp_path)


def command(*words, **options):
    words = [sys.executable, "-m", "pf_localization", *words]
    return subprocess.run(words, stderr=subprocess.PIPE, text=True, check=False, **options)


def test_a_dash_is_standard_output_and_a_path_to_one_is_a_file(capfd):
    assert main([*REPLAY, "--output", "-"]) == 0
    shown = capfd.readouterr()
    assert len(shown.out.splitlines()) == 201 and "Last pose" in shown.err and not Path("-").exists()
    assert main([*REPLAY, "--output", "./-"]) == 0
    assert Path("-").read_text().startswith("stamp,")


@needs_dev_full
@pytest.mark.parametrize("words", [["--help"], ["maze"], [*REPLAY, "--output", "-"]], ids=" ".join)
def test_a_full_disk_on_standard_output_gives_one_line(words):
    with open("/dev/full", "w") as full:
        done = command(*words, stdout=full)
    assert done.returncode == 1 and "Traceback" not in done.stderr and "Exception" not in done.stderr
    assert "out" in done.stderr.splitlines()[-1] and "no space left" in done.stderr.splitlines()[-1]


@needs_dev_full
@pytest.mark.parametrize(("full", "other"), [("--output", "--tum"), ("--tum", "--output")])
def test_of_two_outputs_the_full_one_is_named_and_the_other_stays(capsys, full, other):
    assert main([*REPLAY, full, "/dev/full", other, str(written(Path("kept"), "old"))]) == 1
    assert "error: /dev/full: cannot be written" in capsys.readouterr().err and Path("kept").read_text() == "old"


def test_a_file_that_cannot_grow_is_named_while_another_is_open():
    assert main([*REPLAY, "--output", "large.csv", "--tum", "small"]) == 0  # which also fills numba's cache
    limit = Path("small").stat().st_size + 1
    assert limit < Path("large.csv").stat().st_size
    capped = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}
    done = command(*REPLAY, "--output", "large.csv", "--tum", "small", **capped)
    assert done.stderr.splitlines()[-1] == "pf_localization: error: large.csv: cannot be written: file too large"


@pytest.mark.parametrize("words", [["maze"], [*REPLAY, "--output", "-", "--tum", "poses"]], ids=" ".join)
def test_a_reader_that_leaves_early_gets_no_error(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = command(*words, stdout=writer)
    os.close(writer)
    assert not any(word in done.stderr.lower() for word in ("error", "pipe"))
    assert words == ["maze"] or (done.returncode == 0 and Path("poses").exists())


def test_compiling_is_announced_and_is_no_filter_time(caplog):
    def steps():
        started = time.perf_counter()
        numba.njit(lambda x: x + 1)(1)
        took.append(1e3 * (time.perf_counter() - started))
        yield Step(None, Estimate(Status.LOST, None, None, None, 0.0, 1, took[0]), None)

    took = []
    with watching_numba() as watcher:
        (step,) = watcher.left_out_of(steps())
    assert len(caplog.messages) == 1 and "compiling" in caplog.text
    assert step.estimate.update_ms < took[0] and 0 < 1e3 * watcher.seconds <= took[0]


def test_a_preset_is_named_from_any_folder_and_a_file_of_its_name_wins(capsys):
    root = Path(__file__).resolve().parents[2]
    assert {path.stem for path in root.glob("config/*.yaml") if "A plain particle" in path.read_text()} == set(PRESETS)
    assert main([*REPLAY, "--params", "beam_roulette", "--output", "out.csv"]) == 0
    assert Path("out.csv").read_text().splitlines()[-1].split(",")[9] == "2000"
    assert preset_or_path("config/beam_entropy.yaml") == root / "config/beam_entropy.yaml"
    assert preset_or_path(written(Path("beam_entropy"), "alpha1: 1")) == Path("beam_entropy")
    assert main([*REPLAY, "--params", "beam"]) == 1 and "presets beam_entropy, " in capsys.readouterr().err


@pytest.mark.parametrize("site", ["lib/python3.10/site-packages", "local/lib/python3.10/dist-packages"])
def test_a_preset_is_found_in_the_share_folder_of_an_install(tmp_path, monkeypatch, site):
    monkeypatch.setattr(presets, "__file__", str(tmp_path / site / "pf_localization/formats/presets.py"))
    (config := tmp_path / "share/pf_localization/config").mkdir(parents=True)
    assert preset_or_path(written(config / "beam_entropy.yaml", "").stem) == config / "beam_entropy.yaml"


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_no_output_and_no_hidden_folder(number, tmp_path):
    """The command waits at a pipe that nobody reads, so it cannot end before the signal."""
    os.mkfifo("pipe")
    before = set(tmp_path.iterdir())
    words = [
        sys.executable,
        "-m",
        "pf_localization",
        "doctor",
        *REPLAY[1:],
        "--updated-map",
        "new.yaml",
        "--json",
        "pipe",
    ]
    inherited = signal.signal(number, signal.default_int_handler)  # one that is ignored would be ignored there too
    process = subprocess.Popen(words)
    signal.signal(number, inherited)
    with process:
        while process.poll() is None and not list(tmp_path.glob(".*/new.pgm")):
            time.sleep(0.05)
        process.send_signal(number)
    assert process.returncode == 130 and set(tmp_path.iterdir()) == before


def test_an_error_names_the_users_path_and_not_a_temporary_one(capsys):
    with zipfile.ZipFile("runs.zip", "w") as archive:
        archive.writestr("monday.log", Path("run.log").read_text().replace("FLASER 3", "FLASER x", 1))
    assert main(["replay", "runs.zip", "--map", "map.yaml"]) == 1
    assert "error: runs.zip/monday.log, line 1" in capsys.readouterr().err
    words = ["doctor", *REPLAY[1:], "--updated-map", "new.yaml"]
    assert main(words) == 0  # so that no kernel is left to be cached under the limit
    words[-1] = "next.yaml"
    done = command(
        *words, stdout=subprocess.DEVNULL, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))
    )
    assert "error: next.pgm: cannot be written" in done.stderr and not list(Path().rglob("next*"))
