"""Follows the manual's colcon install on Humble's Python stack, with only what rosdep would bring, and runs it.

Usage: python3 tools/check_humble.py. It needs Python 3.10 and pip's index, and says so where there is no Python 3.10.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UBUNTU_22_04 = ["setuptools==59.6.0", "numpy==1.21.5", "numba==0.55.1", "Pillow==9.0.1", "PyYAML"]
COLCON = ["colcon-core", "colcon-python-setup-py", "colcon-ros", "colcon-recursive-crawl"]
SOURCES = ["pf_localization", "resource", "config", "description", "launch"]
TOP_FILES = ["README.md", "package.xml", "pyproject.toml", "setup.cfg", "setup.py"]


def find_python() -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in filter(None, [shutil.which("python3.10"), *map(str, pyenv.glob("versions/3.10.*/bin/python"))]):
        if not subprocess.run([python, "-c", "import ensurepip"], capture_output=True, check=False).returncode:
            return python
    return None


def run(*command: str | Path, cwd: Path, code: int = 0) -> str:
    """With nothing of a sourced ROS or of another Python."""
    hidden = ("PYTHON", "AMENT_", "COLCON_", "CMAKE_", "NUMBA_", "LD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    if result.returncode != code or "Traceback" in result.stderr:
        sys.exit(f"{result.stdout}{result.stderr}\nOn Humble's stack, this failed: {' '.join(map(str, command))}")
    return result.stdout + result.stderr


def check(colcon: Path, workspace: Path, *options: str) -> None:
    package = workspace / "src/pf_localization"
    for name in SOURCES:
        shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in TOP_FILES:
        shutil.copy(ROOT / name, package)
    run(colcon, "build", *options, cwd=workspace)
    # numba 0.55 imports pkg_resources, which is what checks a script's requirements.
    sourced = ("sh", "-c", '. install/setup.sh && exec install/pf_localization/lib/pf_localization/"$@"', "sh")
    if not any(workspace.rglob("*.nbi")):
        sys.exit(f"On Humble's stack, `colcon build {' '.join(options)}` compiled no kernel")
    run(*sourced, "pf_localization", "warm", cwd=workspace)
    if "needs rclpy" not in (said := run(*sourced, "pf_localization_node", cwd=workspace, code=1)):
        sys.exit(f"{said}\nOn Humble's stack, the node stopped before it looked for ROS")


def main() -> None:
    python = find_python()
    if not python:
        print("Skipping the install on Humble's stack: there is no Python 3.10 with venv")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(python, "-m", "venv", "venv", cwd=folder)
        run(folder / "venv/bin/pip", "install", "--no-compile", *UBUNTU_22_04, *COLCON, cwd=folder)
        check(folder / "venv/bin/colcon", folder / "copied")
        check(folder / "venv/bin/colcon", folder / "linked", "--symlink-install")
    print("On Humble's stack, colcon builds the package, its commands start, and every kernel compiles")


if __name__ == "__main__":
    main()
