"""A wheel, built from a source archive and installed outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from importlib.metadata import Distribution
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ("config", "description", "launch")
BUILT_FROM = ("pf_localization", "resource", *SHARED)
TOP_FILES = ("LICENSE", "MANIFEST.in", "README.md", "package.xml", "pyproject.toml", "setup.cfg", "setup.py")


def files_under(root, *folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*"))
    return {path.relative_to(root) for path in paths if path.is_file() and "__pycache__" not in path.parts}


def build(kind, source, output):
    code = f"from setuptools import build_meta; build_meta.build_{kind}({str(output)!r})"
    subprocess.run(
        [sys.executable, "-c", code], cwd=source, env={**os.environ, "PF_LOCALIZATION_COMPILE": "0"}, check=True
    )
    return next(output.iterdir())


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    pytest.importorskip("setuptools", "64", reason="building a wheel needs setuptools 64")
    pytest.importorskip("wheel")
    pytest.importorskip("pip")
    folder = tmp_path_factory.mktemp("wheel")
    for name in BUILT_FROM:
        shutil.copytree(ROOT / name, folder / "copy" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in TOP_FILES:
        shutil.copy(ROOT / name, folder / "copy")
    with tarfile.open(build("sdist", folder / "copy", folder / "sdist")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder / "unpacked")
    wheel = build("wheel", next((folder / "unpacked").iterdir()), folder / "dist")
    options = ["--no-deps", "--no-index", "--no-compile", "--ignore-installed", "--prefix", folder / "my prefix"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    return next((folder / "my prefix").rglob("bin")).parent  # Debian's pip adds local/


@pytest.fixture(scope="module")
def site(prefix):
    return next(prefix.rglob("pf_localization-*.dist-info")).parent


def test_it_holds_every_module_and_no_test(site):
    assert files_under(site, "pf_localization") == files_under(ROOT, "pf_localization")
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["pf_localization"]


def test_its_metadata_has_the_readme_and_what_replay_needs(site):
    installed = Distribution.at(next(site.glob("*.dist-info")))
    assert (ROOT / "README.md").read_text(encoding="utf-8").strip() in installed.read_text("METADATA")
    assert installed.metadata["Description-Content-Type"] == "text/markdown"
    needed = {re.match(r"[\w.]+", line)[0] for line in installed.requires if "extra ==" not in line}
    assert needed >= {"numba", "numpy", "Pillow", "PyYAML", "backports.zstd", "lz4", "matplotlib", "tqdm"}


def test_ros_finds_the_package_and_its_files(prefix):
    assert (prefix / "share/ament_index/resource_index/packages/pf_localization").is_file()
    assert (prefix / "share/pf_localization/package.xml").is_file()
    assert files_under(prefix / "share/pf_localization", *SHARED) == files_under(ROOT, *SHARED)


def run(executable, site, *arguments, first=""):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, [str(first), str(site)]))}
    return subprocess.run(
        [executable, *arguments], env=environment, cwd="/", capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("folder", ["bin", "lib/pf_localization"])
def test_the_command_runs_from_where_a_shell_and_ros_look(prefix, site, folder):
    result = run(prefix / folder / "pf_localization", site, "replay", "--help")
    assert result.returncode == 0, result.stderr
    assert "--initial-pose" in result.stdout


@pytest.mark.parametrize("role", ["node", "simulator", "driver"])
def test_with_no_ros_a_node_says_so_in_one_line(prefix, site, tmp_path, role):
    (tmp_path / "rclpy.py").write_text("raise ModuleNotFoundError(\"No module named 'rclpy'\", name='rclpy')")
    result = run(prefix / "lib/pf_localization" / f"pf_localization_{role}", site, first=tmp_path)
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1
    assert "ROS 2" in result.stderr
