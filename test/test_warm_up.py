import subprocess
import sys
from pathlib import Path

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


def test_nothing_is_compiled_after_warming_up():
    """A kernel that compiled on first use would hold up a running node for seconds."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parent, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
