"""What every test shares: ROS traffic kept on this machine, repeatable random examples, and the real recordings."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests import `benchmarks`, and one another's helpers by folder (`from ros.harness import ...`), however pytest is run.
ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "test"), str(ROOT)]

# Set on import, so that they hold before any test module starts ROS. No test can then reach a real robot.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn about it
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)  # for a test that does not choose its own
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)

# `--hypothesis-profile=thorough` tries many more examples, and new ones each time.
untimed = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("seeded", untimed, derandomize=True, max_examples=50)
settings.register_profile("thorough", untimed, derandomize=False, max_examples=2000)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings and maps, which lies beside the checkout because most state no licence."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"needs the recordings in {folder}")
    return folder
