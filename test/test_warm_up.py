import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
from pf_localization.warm_up import warm_up
warm_up()
def compiled():
    ours = [module for name, module in sys.modules.items() if name.startswith("pf_localization.")]
    return {(each.__module__, each.__name__, len(each.signatures)) for module in ours for each in vars(module).values()
            if hasattr(each, "signatures")}
before = compiled()
from scenes.scene import OFFICE_GRID, Scene
from pf_localization.sim.office import OFFICE, ROUTE
from pf_localization import LandmarkMap
scene = Scene(maps=[OFFICE_GRID, LandmarkMap(OFFICE.landmarks)], known=False)
scene.read = lambda: [scene.robot.scan(), scene.robot.sightings()]
scene.follow(ROUTE[:1])
for pose in ((6.3, 2.2, 0.3), (8.3, 6.0, 2.0)):
    scene.robot.teleport(pose)
    scene.robot.odometry = (0, 0, 0)
    scene.drive(0, 0.5, 5).assert_found()
assert compiled() == before, compiled() - before
"""


DOCTOR = """
import sys
from pathlib import Path
from pf_localization.cli.main import main
assert main(["warm"]) == 0
def compiled():
    ours = [module for name, module in sys.modules.items() if name.startswith("pf_localization.")]
    return {(each.__module__, each.__name__, len(each.signatures)) for module in ours for each in vars(module).values()
            if getattr(each, "signatures", None)}
before = compiled()
from doctor.patient import Faults, drive, write
from pf_localization import GridMap
from pf_localization.formats.maps import save_grid
from pf_localization.sim.office import OFFICE
folder = Path(sys.argv[1])
save_grid(GridMap(OFFICE.grid().cells, 0.055, OFFICE.grid().origin), folder / "map.yaml")
bag = write(folder / "bag", drive(Faults(mount_yaw=0.1))[:150])
assert main(["doctor", str(bag), "--map", str(folder / "map.yaml")]) == 0
assert compiled() == before, compiled() - before
"""


def test_the_doctor_compiles_nothing_after_the_warm_command(tmp_path):
    pytest.importorskip("rosbags")
    command = [sys.executable, "-c", DOCTOR, tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()


def test_nothing_is_compiled_after_warming_up():
    """A kernel that compiled on first use would hold up a running node for seconds."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parent, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
