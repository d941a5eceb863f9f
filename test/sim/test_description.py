"""The URDF, the Gazebo world, the map and the simulator describe the same robot in the same place."""

import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from pf_localization.driving.waypoints import read_waypoints
from pf_localization.formats.maps import load_map
from pf_localization.geometry import transform_points
from pf_localization.maps.grid import OCCUPIED
from pf_localization.sim import dimensions
from pf_localization.sim.export import write_office
from pf_localization.sim.floor_plan import Box, FloorPlan
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

ROOT = Path(__file__).parents[2]
DESCRIPTION = ROOT / "description"
URDF = ElementTree.parse(DESCRIPTION / "orazio.urdf").getroot()
WORLD = ElementTree.parse(DESCRIPTION / "office.sdf").find("world")


def numbers(text):
    return np.array(text.split(), float)


def position(link):
    """In base_footprint."""
    joint = next((joint for joint in URDF.findall("joint") if joint.find("child").get("link") == link), None)
    if joint is None:
        assert link == "base_footprint"
        return np.zeros(3)
    assert "rpy" not in joint.find("origin").attrib
    return position(joint.find("parent").get("link")) + numbers(joint.find("origin").get("xyz"))


def size(link, name):
    return float(URDF.find(f"link[@name='{link}']/collision/geometry/*").get(name))


def run_tool(*command, package):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}, from {package}")
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def sdf_tool(*arguments):
    tool, package = "gz" if shutil.which("gz") else "ign", "ignition-tools and libsdformat-dev"
    if "sdf:" not in subprocess.run(f"{tool} help", shell=True, capture_output=True, text=True, check=False).stdout:
        pytest.skip(f"needs `gz sdf` or `ign sdf`, from {package}")
    return run_tool(tool, "sdf", *arguments, package=package)


@pytest.fixture(scope="module")
def gazebo_plan():
    boxes = []
    for link in WORLD.findall("model[@name='building']/link"):
        x, y, z, roll, pitch, yaw = numbers(link.findtext("pose"))
        length, width, height = numbers(link.findtext("visual/geometry/box/size"))
        assert link.findtext("collision/geometry/box/size") == link.findtext("visual/geometry/box/size")
        assert roll == pitch == 0 and z - height / 2 < dimensions.LIDAR_Z < z + height / 2
        boxes.append(Box(x, y, length, width, yaw))
    return FloorPlan(boxes)


def test_the_committed_files_are_those_of_the_floor_plan(tmp_path):
    write_office(tmp_path)
    stale = [new.name for new in tmp_path.iterdir() if new.read_bytes() != (DESCRIPTION / new.name).read_bytes()]
    assert not stale, "run `python -m pf_localization.sim.export description`"
    assert load_map(DESCRIPTION / "office_landmarks.csv").points == pytest.approx(OFFICE.landmarks)
    assert [waypoint[:2] for waypoint in read_waypoints(DESCRIPTION / "office_route.csv")] == ROUTE


def test_the_gazebo_world_the_simulator_and_the_map_have_the_same_walls(gazebo_plan):
    grid, angles = load_map(DESCRIPTION / "office.yaml"), np.linspace(0.01, math.tau, 200)
    walls = transform_points(grid.origin, (np.argwhere(grid.cells == OCCUPIED)[:, ::-1] + 0.5) * grid.resolution)
    assert max(gazebo_plan.clearance(x, y) for x, y in walls) < grid.resolution
    for x, y in ROUTE:
        ranges = gazebo_plan.cast(x, y, angles)
        assert ranges == pytest.approx(OFFICE.cast(x, y, angles), abs=1e-3)
        ends = np.column_stack([x + ranges * np.cos(angles), y + ranges * np.sin(angles)])
        assert max(np.hypot(*(walls - end).T).min() for end in ends) < grid.resolution


def test_the_urdf_has_the_simulators_dimensions():
    half_track, wheel = dimensions.WHEEL_SEPARATION / 2, dimensions.WHEEL_RADIUS
    assert position("left_wheel") == pytest.approx((0, half_track, wheel))
    assert position("right_wheel") == pytest.approx((0, -half_track, wheel))
    assert size("left_wheel", "radius") == size("right_wheel", "radius") == wheel
    assert position("caster")[2] == pytest.approx(size("caster", "radius"))
    assert position("laser") == pytest.approx((dimensions.LIDAR_X, 0, dimensions.LIDAR_Z))
    assert position("camera") == pytest.approx((dimensions.CAMERA_X, 0, dimensions.CAMERA_Z))
    wheel_corner = math.hypot(
        half_track + float(URDF.find("link[@name='left_wheel']//cylinder").get("length")) / 2, wheel
    )
    assert size("base_link", "radius") < wheel_corner <= dimensions.RADIUS


def test_gazebos_drive_and_lidar_are_the_simulators():
    drive, lidar, robot = URDF.find("gazebo/plugin"), URDF.find("gazebo/sensor/lidar"), Orazio(OFFICE, START)
    assert float(drive.findtext("wheel_separation")) == dimensions.WHEEL_SEPARATION
    assert float(drive.findtext("wheel_radius")) == dimensions.WHEEL_RADIUS
    for side in ("left", "right"):
        joint = URDF.find(f"joint[@name='{drive.findtext(f'{side}_joint')}']")
        assert (joint.find("child").get("link"), joint.find("axis").get("xyz")) == (f"{side}_wheel", "0 1 0")
    scan = robot.scan()
    expected = {
        "samples": len(scan.ranges),
        "min_angle": scan.angle_min,
        "max_angle": scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        "min": scan.range_min,
        "max": scan.range_max,
        "stddev": robot.lidar.noise,
    }
    assert {name: float(lidar.findtext(f".//{name}")) for name in expected} == pytest.approx(expected, abs=1e-5)
    assert position(drive.findtext("child_frame_id")).tolist() == [0, 0, 0]
    assert URDF.find("gazebo[sensor]").get("reference") == URDF.findtext("gazebo/sensor/gz_frame_id")


def test_the_bridge_carries_every_gazebo_topic():
    bridged = {entry["gz_topic_name"] for entry in yaml.safe_load((ROOT / "config/gazebo_bridge.yaml").read_text())}
    topics = {element.text for element in URDF.iter() if element.tag.endswith("topic")}
    assert bridged == {*topics, f"/world/{WORLD.get('name')}/clock"}


def test_check_urdf_accepts_the_robot():
    assert "root Link: base_footprint" in run_tool(
        "check_urdf", DESCRIPTION / "orazio.urdf", package="liburdfdom-tools"
    )


def test_sdformat_accepts_the_world():
    assert "Valid." in sdf_tool("-k", DESCRIPTION / "office.sdf")


def test_the_model_that_sdformat_makes_keeps_the_lidar_in_place_and_rests_on_a_slippery_caster():
    model = ElementTree.fromstring(sdf_tool("-p", DESCRIPTION / "orazio.urdf")).find("model")
    base = model.find("link[@name='base_footprint']")
    assert numbers(base.findtext("sensor/pose")) == pytest.approx((dimensions.LIDAR_X, 0, dimensions.LIDAR_Z, 0, 0, 0))
    assert position("caster")[0] < numbers(base.findtext("inertial/pose"))[0] < 0
    assert float(base.find("collision/geometry/sphere/../..").findtext("surface/friction/ode/mu")) == 0
    assert [joint.get("type") for joint in model.findall("joint")] == ["revolute"] * 2
