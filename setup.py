"""Builds the package for colcon and for pip. The version, description and maintainer are those of package.xml."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

NAME = "pf_localization"
MANIFEST = {element.tag: element for element in ElementTree.parse("package.xml").getroot()}
EXECUTABLES = {
    NAME: "cli.main",
    f"{NAME}_node": "ros.localizer",
    f"{NAME}_simulator": "ros.simulator",
    f"{NAME}_driver": "ros.driver",
    f"{NAME}_nav2_gate": "ros.nav2_gate",
    f"{NAME}_gazebo_watchdog": "ros.gazebo_watchdog",
    f"{NAME}_status_marker": "ros.status_marker",
}

# The node needs these alone.
CORE = ["numba>=0.55", "numpy>=1.21", "Pillow>=9", "PyYAML>=5.4"]
# Imported on first use.
REPLAY = ["backports.zstd; python_version < '3.14'", "lz4", "matplotlib>=3.5", "rosbags>=0.11", "tqdm"]


def requirements() -> list[str]:
    """None under colcon, which runs `install` or `develop` where pip builds a wheel.

    There rosdep installs what package.xml lists, and Humble's setuptools would end each command for a missing one.
    """
    return [] if {"install", "develop"} & set(sys.argv) else CORE + REPLAY


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Every file under these folders, for the same place under share/."""
    files = sorted(path for folder in folders for path in Path(folder).rglob("*") if path.is_file())
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files if "__pycache__" not in path.parts]


def forwarders() -> list[tuple[str, list[str]]]:
    """pip puts executables in bin/, whatever setup.cfg says. These let ROS find them there."""
    if "bdist_wheel" not in sys.argv:
        return []
    scripts = [Path("build", "forwarders", name) for name in EXECUTABLES]
    for script in scripts:
        script.parent.mkdir(parents=True, exist_ok=True)
        script.write_text(f'#!/bin/sh\nexec "$(dirname "$0")/../../bin/{script.name}" "$@"\n')
        script.chmod(0o755)
    return [(f"lib/{NAME}", list(map(str, scripts)))]


def compile_kernels(folder: str) -> None:
    """Fills numba's cache beside the modules, so that the first start need not. If this fails, that start does."""
    if os.environ.get("PF_LOCALIZATION_COMPILE") != "0":
        command = [sys.executable, "-B", "-c", f"from {NAME}.warm_up import warm_up; warm_up()"]
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        if subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False).returncode:
            print(f"{NAME}: the kernels will compile at the first start, as numba does not work here")


class BuildWithKernels(build_py):
    def run(self) -> None:
        super().run()
        if not getattr(self, "editable_mode", False):
            compile_kernels(self.build_lib)


setup(
    name=NAME,
    version=MANIFEST["version"].text,
    description=MANIFEST["description"].text,
    long_description=Path(__file__).resolve().with_name("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    maintainer=MANIFEST["maintainer"].text,
    maintainer_email=MANIFEST["maintainer"].get("email"),
    license=MANIFEST["license"].text,
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *shared("config", "description", "launch"),
        *forwarders(),
    ],
    python_requires=">=3.10",
    install_requires=requirements(),
    extras_require={"test": ["hypothesis", "pytest", "rosbags"]},  # colcon chooses its test runner by this
    entry_points={"console_scripts": [f"{name} = {NAME}.{module}:main" for name, module in EXECUTABLES.items()]},
    cmdclass={"build_py": BuildWithKernels},
    zip_safe=False,
)
if "develop" in sys.argv:  # colcon build --symlink-install
    compile_kernels(".")
