import pytest
import yaml
from formats.saved_forms import damaged, every_saved_form, result_or_refusal, written
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError
from pf_localization.formats.parameter_file import read_parameters
from pf_localization.formats.yaml_file import read_yaml

STACK = """\
/**:
  ros__parameters:
    use_sim_time: true
    alpha1: 0.9
amcl:
  ros__parameters:
    alpha1: 0.5
    initial_pose:
      x: -2.5
controller_server:
  ros__parameters:
    alpha2: 7
"""
PARAMETERS = {"use_sim_time": True, "alpha1": 0.5, "initial_pose.x": -2.5}

scalars = (
    st.none() | st.booleans() | st.integers(-99, 99) | st.floats(allow_nan=False) | st.text("abn: #-'", max_size=5)
)
keys = st.text("abc", min_size=1, max_size=3)


@given(
    st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(keys, inner), max_leaves=10), st.booleans()
)
def test_what_pyyaml_writes_reads_back(tmp_path_factory, value, flow):
    path = written(tmp_path_factory.mktemp("y") / "y.yaml", yaml.safe_dump(value, default_flow_style=flow))
    assert read_yaml(path) == value


def test_scalars_follow_yaml_1_2_and_aliases_merge(tmp_path):
    text = "a: &a {p: 1e-3, q: 010, r: 1:30}\nb:\n  q: '2'\n  <<: *a"
    assert read_yaml(written(tmp_path / "y", text))["b"] == {"p": 0.001, "q": "2", "r": "1:30"}
    assert read_yaml(tmp_path / "y")["a"]["q"] == 10


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a: 1\nb: !!python/object/apply:os.getcwd []", "line 2: the YAML tag"),
        ("a: &a [*a]", "line 1: the alias"),
        ("a: 1\nb: 2\na: 3", "line 3: a was already given on line 1"),
        ("a:\n\tb: 1", "line 2: not valid YAML: indent with spaces"),
        ("a: 1\n---\na: 2", "line 3: the file holds a second YAML document"),
    ],
)
def test_unsafe_or_unclear_yaml_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_yaml(written(tmp_path / "y", text))


@every_saved_form
def test_any_encoding_gives_the_same_parameters(tmp_path, save):
    assert read_parameters(written(tmp_path / "p.yaml", save(STACK))) == PARAMETERS


@pytest.mark.parametrize(
    "text",
    [
        "alpha1: 0.5",
        "amcl: {alpha1: 0.5}",
        "AMCL: {ROS__PARAMETERS: {Alpha1: '0,5'}}",
        "robot1: {amcl: {ros__parameters: {alpha1: 0.5}}}",
        "/robot1/amcl: {ros__parameters: {alpha1: 0.5}}\n/robot1/*: {ros__parameters: {alpha1: 9}}",
        "/**: {amcl: {ros__parameters: {alpha1: 0.5}}, other: {ros__parameters: {alpha1: 9}}}",
        "/*/amcl: {ros__parameters: {alpha1: 0.5}}",
        "pf_localization: {ros__parameters: {alpha1: 0.5}}\namcl: {ros__parameters: {alpha1: 9}}",
        "my_amcl: {ros__parameters: {alpha1: 0.5}}\nplanner: {ros__parameters: {speed: 9}}",
        "amcl:\n ros__parameters:\n  alpha1: 9\n  alpha1: 0.5",
    ],
)
def test_the_localizers_section_is_found(tmp_path, text):
    assert read_parameters(written(tmp_path / "p.yaml", text)) == {"alpha1": 0.5}


def test_a_namespace_chooses_among_robots(tmp_path):
    path = written(tmp_path / "p.yaml", "\n".join(f"/r{i}/amcl: {{ros__parameters: {{alpha1: {i}}}}}" for i in (1, 2)))
    assert read_parameters(path, "/r2") == {"alpha1": 2}
    with pytest.raises(InputError, match="r1/amcl, r2/amcl; choose"):
        read_parameters(path)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("planner: {ros__parameters: {speed: 9}}", "no section for pf_localization or amcl, only for planner"),
        ("amcl:\n  ros_parameters:\n    alpha1: 1", "line 2: ros__parameters is spelled with two"),
        ("amcl:\n  ros__parameters:\n  alpha1: 1", "line 2: expected `name: value` lines indented"),
        ("alpha1: 1\nmax_particles: 2,000", "line 2: max_particles is 2,000, which may mean 2 or 2000"),
        ("alpha1: 1\nalpha2: much", "line 2: parameter alpha2 must be a number"),
    ],
)
def test_a_bad_parameter_file_names_the_line(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_parameters(written(tmp_path / "p.yaml", text))


def test_real_nav2_files_give_what_pyyaml_finds(shared_data):
    for path in (shared_data / "amcl-params").glob("*.yaml"):
        section = yaml.safe_load(path.read_text())["amcl"]["ros__parameters"]
        pose = {f"initial_pose.{name}": value for name, value in section.pop("initial_pose", {}).items()}
        assert read_parameters(path) == section | pose


@given(damaged(STACK.encode()))
def test_a_damaged_parameter_file_is_refused_or_flat(tmp_path_factory, data):
    values = result_or_refusal(read_parameters, written(tmp_path_factory.mktemp("p") / "p.yaml", data))
    assert values is None or not any(isinstance(value, dict) for value in values.values())
