"""Generates the few message types that the ROS wheels lack, into the virtual environment that runs this file.

Names and fields are those of the real packages, so the types are the same on the wire.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

INTERFACES = {
    "nav2_msgs": {
        "msg/Particle.msg": ["geometry_msgs/Pose pose", "float64 weight"],
        "msg/ParticleCloud.msg": ["std_msgs/Header header", "Particle[] particles"],
        "msg/SpeedLimit.msg": ["std_msgs/Header header", "bool percentage", "float64 speed_limit"],
        "srv/ClearEntireCostmap.srv": ["std_msgs/Empty request", "---", "std_msgs/Empty response"],
        "action/Spin.action": [
            *("float32 target_yaw", "builtin_interfaces/Duration time_allowance", "bool disable_collision_checks"),
            "---",
            *("builtin_interfaces/Duration total_elapsed_time", "uint16 error_code", "string error_msg"),
            "---",
            "float32 angular_distance_traveled",
        ],
        "srv/SetInitialPose.srv": ["geometry_msgs/PoseWithCovarianceStamped pose", "---"],
    },
    "tf2_msgs": {"msg/TFMessage.msg": ["geometry_msgs/TransformStamped[] transforms"]},
    "bond": {
        "msg/Status.msg": [
            "std_msgs/Header header",
            "string id",
            "string instance_id",
            "bool active",
            "float32 heartbeat_timeout",
            "float32 heartbeat_period",
        ]
    },
}

PACKAGE_XML = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>A stand-in with the types that pf_localization uses</description>
  <maintainer email="nobody@example.org">none</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""

CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
rosidl_generate_interfaces({name} {files} DEPENDENCIES geometry_msgs std_msgs)

# The wheels export an include folder that does not exist.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${{imported}} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")

ament_package()
"""


def write_package(name: str, folder: Path) -> None:
    files = {file: "\n".join(fields) + "\n" for file, fields in INTERFACES[name].items()}
    files["CMakeLists.txt"] = CMAKE_LISTS.format(name=name, files=" ".join(INTERFACES[name]))
    files["package.xml"] = PACKAGE_XML.format(name=name)
    for file, text in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text(text)


def generate(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_package(name, Path(folder))
        options = [
            f"-DCMAKE_PREFIX_PATH={sys.prefix}",
            f"-DCMAKE_INSTALL_PREFIX={sys.prefix}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DBUILD_TESTING=OFF",
        ]
        build = f"{folder}/build"
        for arguments in (
            ["-G", "Ninja", "-S", folder, "-B", build, *options],
            ["--build", build],
            ["--install", build],
        ):
            result = subprocess.run(["cmake", *arguments], capture_output=True, text=True, check=False)
            if result.returncode:
                sys.exit(f"{result.stdout}{result.stderr}\nCould not generate {name}: are Python's headers installed?")


def main() -> None:
    os.environ["PATH"] = f"{sys.prefix}/bin{os.pathsep}{os.environ['PATH']}"
    os.environ["AMENT_PREFIX_PATH"] = sys.prefix
    if not shutil.which(os.environ.get("CXX", "c++")):
        sys.exit("Generating messages needs a C++ compiler. On Debian and Ubuntu: apt install g++ python3-dev")
    if absent := [tool for tool in ("cmake", "ninja") if not shutil.which(tool)]:
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *absent], check=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(generate, INTERFACES))


if __name__ == "__main__":
    main()
