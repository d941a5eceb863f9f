"""Whatever a release offered is still there. Additions pass, so long as old callers need not know of them."""

import ast
import inspect
import re
import runpy
from functools import reduce
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml

import pf_localization
from pf_localization import GridMap, InputError, Localizer, Settings, Status
from pf_localization.cli.main import main
from pf_localization.formats.trajectory import CSV_HEADER
from pf_localization.nav2 import resolve_settings

ROOT = Path(__file__).resolve().parents[2]
RELEASE = yaml.safe_load(Path(__file__).with_name("release_0_1_0.yaml").read_text())


def test_the_public_names_remain():
    assert set(RELEASE["names"]) <= set(pf_localization.__all__)
    assert all(getattr(pf_localization, name).__name__ == name for name in RELEASE["names"])
    assert (Status.TRACKING, Status.SEARCHING, Status.LOST) == ("tracking", "searching", "lost")
    assert issubclass(InputError, ValueError)
    settings = Settings(max_particles=999)
    assert Localizer(GridMap([[0, 100]], 1.0), settings=settings).settings == settings


@pytest.mark.parametrize(("name", "arguments"), RELEASE["calls"].items())
def test_a_call_binds_by_position_by_keyword_and_with_the_least_arguments(name, arguments):
    signature = inspect.signature(reduce(getattr, name.split("."), pf_localization))
    words = ["self"] * ("." in name) + arguments.split()
    values = {word.rstrip("="): object() for word in words if not word.startswith("*")}
    ordered = [word.rstrip("=") for word in " ".join(words).partition("*")[0].split()]
    assert signature.bind(**values).arguments == values
    assert signature.bind(*map(values.get, ordered)).arguments == {key: values[key] for key in ordered}
    signature.bind(**{key: value for key, value in values.items() if key in words})


def test_every_parameter_takes_the_values_that_it_took():
    counts = ("min_particles", "max_particles")  # each bounds the other
    for name, values in RELEASE["parameters"].items():
        attribute = name.replace(".", "_")
        for value in values:
            others = dict.fromkeys(counts, value) if name in counts else {}
            built = Settings(**{attribute: value} | others)
            assert getattr(built, attribute) == value and type(getattr(built, attribute)) is type(value), name
            assert resolve_settings({name: value} | others, strict=True)[0] == built, name


@pytest.mark.parametrize(("command", "flags"), RELEASE["flags"].items())
def test_a_command_keeps_its_flags(command, flags, capsys):
    pytest.importorskip("matplotlib")
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.M))


@pytest.mark.parametrize(("name", "arguments"), RELEASE["launch_arguments"].items())
def test_a_launch_file_names_its_arguments(name, arguments):
    """The weaker check, for where ROS's launch is absent."""
    nodes = list(ast.walk(ast.parse((ROOT / f"launch/{name}.launch.py").read_bytes())))
    named = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    assert set(arguments) <= named | {node.value for node in nodes if isinstance(node, ast.Constant)}


@pytest.mark.skipif(not find_spec("launch_ros"), reason="needs launch_ros, which only a full ROS 2 install has")
@pytest.mark.parametrize(("name", "arguments"), RELEASE["launch_arguments"].items())
def test_a_launch_file_declares_its_arguments(name, arguments):
    description = runpy.run_path(str(ROOT / f"launch/{name}.launch.py"))["generate_launch_description"]()
    assert set(arguments) <= {argument.name for argument in description.get_launch_arguments()}


def test_the_csv_begins_with_the_same_columns():
    assert CSV_HEADER.strip().split(",")[: len(RELEASE["csv_columns"])] == RELEASE["csv_columns"]


def test_a_saved_pose_is_read_and_written_as_before(tmp_path):
    saved_pose = pytest.importorskip("pf_localization.ros.localizer.saved_pose", reason="needs ROS 2")
    (path := tmp_path / "pose").write_text(RELEASE["saved_pose"])
    assert saved_pose.read_pose(path, "map") == (1.25, -2.0, 0.5)
    saved_pose.write_pose(tmp_path / "new", "map", 1700000012.5, (1.25, -2.0, 0.5))
    assert (tmp_path / "new").read_text().startswith(RELEASE["saved_pose"])


@pytest.mark.parametrize(("program", "offered"), RELEASE["nodes"].items(), ids=RELEASE["nodes"])
def test_a_running_node_keeps_its_topics_services_and_parameters(tmp_path, program, offered):
    from ros.harness import Network  # skips where there is no ROS  # isort: skip
    from rcl_interfaces.srv import ListParameters

    name, parameters, given = offered["name"], set(offered["parameters"]), {}
    if program == "localizer":
        parameters |= set(RELEASE["parameters"])
        given = {"map_file": ROOT / "description/office.yaml", "save_pose_rate": 0.0}
        given["landmark_map_file"] = ROOT / "description/office_landmarks.csv"
    with Network(tmp_path) as net:
        net.start(f"pf_localization.ros.{program}", parameters=given)
        assert parameters <= set(net.call(ListParameters, f"/{name}/list_parameters").result.names)
        net.wait_for(lambda: name in net.node.get_node_names(), name)
        for role, ask in {
            "publishes": net.node.get_publisher_names_and_types_by_node,
            "subscribes": net.node.get_subscriber_names_and_types_by_node,
            "serves": net.node.get_service_names_and_types_by_node,
        }.items():
            for topic, kind in offered[role].items():
                if find_spec(kind.partition("/")[0]):  # bond and nav2_msgs are optional
                    net.wait_for(lambda a=ask, t=topic, k=kind: k in dict(a(name, "/")).get(t, ()), f"{role} {topic}")
