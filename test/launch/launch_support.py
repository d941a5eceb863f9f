"""What the launch tests share. Importing it skips them where launch_testing is absent."""

import atexit
import math
import os
import shutil
import sys
import tempfile
import unittest

import pytest
from ros.harness import ROOT, Network, Process

pytest.importorskip("launch_ros", reason="needs launch_ros, which only a full ROS 2 install has")
pytest.importorskip("launch_testing", reason="needs launch_testing, which only a full ROS 2 install has")

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable, SetLaunchConfiguration
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from launch_testing.asserts import assertExitCodes

from pf_localization.inputs import rigid
from pf_localization.inputs.messages import rigid_of, stamp_of

MAP = str(ROOT / "description/office.yaml")

if os.path.isdir(f"{sys.prefix}/share/pf_localization"):  # put there by `make setup` or pip, not by colcon
    os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(filter(None, [sys.prefix, os.environ.get("AMENT_PREFIX_PATH")]))


class Launched:
    """A launch file on a DDS domain of its own, and a node in this process that listens there."""

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._domain_before = os.environ.get("ROS_DOMAIN_ID", "")
        self.net = Network(self._folder.name)
        atexit.register(self.close)  # a launch that fails to start runs no test that would

    def describe(self, name, **arguments):
        source = PythonLaunchDescriptionSource(str(ROOT / "launch" / f"{name}.launch.py"))
        actions = [
            SetEnvironmentVariable("ROS_DOMAIN_ID", str(self.net.domain)),
            SetLaunchConfiguration("sigterm_timeout", "60"),  # a loaded machine may be slow to stop
            IncludeLaunchDescription(source, launch_arguments=[(key, str(value)) for key, value in arguments.items()]),
            ReadyToTest(),
        ]
        return LaunchDescription(actions), {"launched": self}

    def close(self):
        atexit.unregister(self.close)
        self.net.__exit__()
        self._folder.cleanup()
        os.environ["ROS_DOMAIN_ID"] = self._domain_before


def require(*packages, commands=(), display=False):
    """Skips the test, naming what is absent."""
    absent = [name for name in packages if name not in get_packages_with_prefixes()]
    absent += [f"the {name} command" for name in ("ros2", *commands) if not shutil.which(name)]
    absent += ["a display (xvfb-run will do)"] if display and not os.environ.get("DISPLAY") else []
    if absent:
        pytest.skip(f"needs {', '.join(absent)}")


def run_on(net, *command, **environment):
    """A program on that network's domain, which ends with the network."""
    environment = {**os.environ, "ROS_DOMAIN_ID": str(net.domain), **environment}
    net.processes.append(Process(command, environment, net.folder / f"process-{len(net.processes)}.log"))
    return net.processes[-1]


def ros2_launch(net, file, environment=None, **arguments):
    given = [f"{name}:={value}" for name, value in arguments.items() if value != ""]
    return run_on(net, "ros2", "launch", "--noninteractive", ROOT / "launch" / file, *given, **(environment or {}))


def clean_exits():
    """A new test case for each module, since launch_testing binds a case to one launch."""

    class CleanExits(unittest.TestCase):
        def test_every_process_ends_with_code_0_and_no_traceback(self, launched, proc_info, proc_output):
            launched.close()
            assertExitCodes(proc_info)
            assert not [output for output in proc_output if b"Traceback" in output.text]

    CleanExits.__post_shutdown_test__ = True
    return CleanExits


def links(messages, parent):
    """The planar transforms from that frame in a list of TFMessage, by stamp."""
    found = (link for message in messages for link in message.transforms if link.header.frame_id == parent)
    return {round(stamp_of(link), 3): planar(link.transform.translation, link.transform.rotation) for link in found}


def planar(position, rotation):
    return rigid.to_pose(rigid_of(position, rotation, "the pose"))


def assert_near(estimate, truth):
    assert math.dist(estimate[:2], truth[:2]) < 0.05 and abs(math.remainder(estimate[2] - truth[2], math.tau)) < 0.03
