import json
import sys
from pathlib import Path

import pytest

from tools import set_up


def ros_at(prefix):
    (prefix / "share/rclpy").mkdir(parents=True)
    return prefix


def test_a_sourced_ros_is_told_from_our_own_wheels(tmp_path, monkeypatch):
    venv, ros = ros_at(tmp_path / "venv"), ros_at(tmp_path / "ros")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{venv}:{tmp_path / 'workspace'}")
    assert set_up.choose_ros(venv) != set_up.SOURCED
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'workspace'}:{ros}")
    assert set_up.choose_ros(venv) == set_up.SOURCED


def test_the_wheels_are_never_mixed_with_a_sourced_ros(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/pip").touch()
    set_up.create(tmp_path, set_up.WHEELS)
    with pytest.raises(SystemExit, match="from wheels, not a sourced"):
        set_up.create(tmp_path, set_up.SOURCED)


def test_a_step_runs_again_after_a_failure_or_a_changed_input_and_not_otherwise(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "set_up").mkdir()
    (tmp_path / "bin/python").symlink_to(sys.executable)
    source, log = tmp_path / "input", tmp_path / "log"
    code = f"text = open({str(source)!r}).read(); open({str(log)!r}, 'a').write(text); exit(text == '!')"

    def step(text):
        source.write_text(text)
        set_up.step(tmp_path, "example", [source], "-c", code)

    for text in "aab":
        step(text)
    for _ in range(2):
        with pytest.raises(SystemExit):
            step("!")
    step("b")  # what failed may have undone it
    assert log.read_text() == "ab!!b"


def test_tf_messages_have_the_type_hash_of_real_ros():
    typesys = pytest.importorskip("rosbags.typesys")
    description = Path(sys.prefix, "share/tf2_msgs/msg/TFMessage.json")
    if not description.exists():
        pytest.skip("needs the tf2_msgs that `make setup` generates")
    hashes = {row["type_name"]: row["hash_string"] for row in json.loads(description.read_text())["type_hashes"]}
    name = "tf2_msgs/msg/TFMessage"
    assert hashes[name] == typesys.get_typestore(typesys.Stores.ROS2_KILTED).hash_rihs01(name)


def test_the_environment_shows_ros_the_checkout_as_it_is_now(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/pf_localization_node").touch()
    with monkeypatch.context() as before:
        before.setattr(set_up, "ROOT", tmp_path / "moved away")
        set_up.link_for_ros(tmp_path)
    set_up.link_for_ros(tmp_path)
    assert (tmp_path / "share/ament_index/resource_index/packages/pf_localization").is_file()
    assert (tmp_path / "lib/pf_localization/pf_localization_node").is_file()
    for name in ("launch/localization.launch.py", "config/localization.yaml", "description/office.yaml"):
        assert (tmp_path / "share/pf_localization" / name).samefile(set_up.ROOT / name)
