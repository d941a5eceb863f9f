"""Fills a virtual environment for development. Each step runs again only when its input files have changed.

Usage: python3 tools/set_up.py VENV
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TOOLS = ROOT / "tools"
PYTHONS_WITH_WHEELS = ("3.10", "3.11", "3.12", "3.13", "3.14")

SOURCED, WHEELS, NO_ROS = "a sourced ROS 2", "ROS 2 from wheels", "no ROS"


def choose_ros(venv: Path) -> str:
    prefixes = [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
    if any((prefix / "share/rclpy").is_dir() and prefix.resolve() != venv for prefix in prefixes):
        return SOURCED
    python = ".".join(platform.python_version_tuple()[:2])
    if (sys.platform, platform.machine()) == ("linux", "x86_64") and python in PYTHONS_WITH_WHEELS:
        return WHEELS
    return NO_ROS


def pins_for_sourced_ros() -> list[str]:
    """ROS's messages are compiled against the system's NumPy, and its coverage and pytest plugins are old."""
    try:
        numpy = metadata.version("numpy")
    except metadata.PackageNotFoundError:
        sys.exit(f"ROS 2 is sourced, but {sys.executable} has no NumPy. Name ROS's own: make PYTHON=/usr/bin/python3")
    return [f"numpy=={numpy}", "pytest<8", *(["numba<0.62"] if numpy.startswith("1.") else [])]


def create(venv: Path, ros: str) -> None:
    record = venv / "set_up" / "ros"
    if record.exists() and record.read_text() != ros:
        sys.exit(f"{venv} was set up with {record.read_text()}, not {ros}. Delete it, or name another with VENV=...")
    if not (venv / "bin/pip").exists():
        run(sys.executable, "-m", "venv", *(["--system-site-packages"] if ros == SOURCED else []), venv)
    record.parent.mkdir(exist_ok=True)
    record.write_text(ros)


def step(venv: Path, name: str, inputs: list[Path], *arguments: str | Path) -> None:
    """Runs the environment's Python, unless it already ran with these arguments on these inputs."""
    digest = hashlib.sha256(repr([arguments, [(path, path.read_bytes()) for path in inputs]]).encode()).hexdigest()
    stamp = venv / "set_up" / name
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"Setting up {venv.name}: {name}", flush=True)
        stamp.unlink(missing_ok=True)
        run(venv / "bin/python", *arguments)
        stamp.write_text(digest)


def run(*command: str | Path) -> None:
    # Set by the ROS wheels of whichever environment started us; inherited, it hides the libraries of ours.
    environment = {name: value for name, value in os.environ.items() if name != "_ROS_WHEELS_BOOTSTRAP_COMPLETE"}
    if subprocess.run(command, cwd=ROOT, env=environment, check=False).returncode:
        sys.exit(f"Set-up failed at: {' '.join(map(str, command))}")


def link_for_ros(venv: Path) -> None:
    """An editable install has the Python modules alone. These links let ROS find the package in the environment."""
    targets = {
        "share/ament_index/resource_index/packages/pf_localization": ROOT / "resource/pf_localization",
        "lib/pf_localization": venv / "bin",
        **{f"share/pf_localization/{name}": ROOT / name for name in ("config", "description", "launch", "package.xml")},
    }
    for name, target in targets.items():
        if not (link := venv / name).exists():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)  # the checkout has moved
            link.symlink_to(target)


def set_up(venv: Path) -> None:
    ros = choose_ros(venv)
    create(venv, ros)
    install = ["-m", "pip", "install", "--quiet", *(pins_for_sourced_ros() if ros == SOURCED else [])]
    tools, wheels, stand_ins = TOOLS / "requirements.txt", TOOLS / "requirements-ros.txt", TOOLS / "stand_ins.py"
    step(venv, "development tools", [tools], *install, "--requirement", tools)
    step(venv, "pf_localization", [ROOT / "setup.py", ROOT / "package.xml"], *install, "--editable", ROOT)
    link_for_ros(venv)
    step(venv, "compiled kernels", [], "-m", "pf_localization", "warm")
    if ros == WHEELS:
        step(venv, "ROS 2 wheels", [wheels], *install, "--requirement", wheels)
        step(venv, "generated messages", [wheels, stand_ins], stand_ins)
    elif ros == NO_ROS:
        print(
            f"ROS 2 is not sourced, and its wheels need x86-64 Linux and Python {', '.join(PYTHONS_WITH_WHEELS)}: "
            "replay and the library work, but not the node or the demo."
        )


def main() -> None:
    if sys.version_info < (3, 10):  # noqa: UP036
        sys.exit("pf_localization needs Python 3.10 or later. Name one: make PYTHON=python3.12")
    with open(__file__) as lock:  # two makes at once take turns
        fcntl.flock(lock, fcntl.LOCK_EX)
        set_up(Path(sys.argv[1]).resolve())


if __name__ == "__main__":
    main()
