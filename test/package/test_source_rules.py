"""What keeps the package running on Humble's Python, and its core running with no ROS."""

import ast
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "pf_localization"
ROS = re.compile(r"rclpy|tf2_\w+|launch\w*|ament_\w+|rosidl_\w+|bond|\w+_(msgs|srvs|interfaces)")


def sources(*folders):
    return sorted(path for folder in folders for path in folder.rglob("*.py"))


def imported_by(path):
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {*names, *(node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module)}


def ros_imports(path):
    return {top for name in imported_by(path) if ROS.fullmatch(top := name.partition(".")[0])}


def test_the_source_is_python_3_10():
    for path in sources(PACKAGE, ROOT / "launch", ROOT / "tools", ROOT / "test", ROOT / "benchmarks"):
        ast.parse(path.read_bytes(), str(path), feature_version=(3, 10))


def test_only_the_ros_folder_imports_ros():
    for path in set(sources(PACKAGE)) - set(sources(PACKAGE / "ros")):
        assert not ros_imports(path), path
        assert not any(name.startswith("pf_localization.ros") for name in imported_by(path)), path


def test_every_ros_package_that_is_imported_is_declared():
    declared = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    used = set().union(*map(ros_imports, sources(PACKAGE, ROOT / "launch")))
    assert "rclpy" in used
    assert used <= declared


def test_the_library_loads_nothing_that_only_replay_needs():
    code = "import sys; from pf_localization import *; import pf_localization.ros.localizer; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "pf_localization.localizer" in loaded.split()
    assert not {"matplotlib", "tqdm", "lz4", "backports.zstd", "rosbags"} & set(loaded.split())
