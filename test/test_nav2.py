import math
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError, Settings
from pf_localization.formats.parameter_file import read_parameters
from pf_localization.nav2 import IGNORED, resolve_settings, summarize
from pf_localization.settings import PARAMETERS

ROOT = Path(__file__).resolve().parents[1]
EVERY_NAV2_PARAMETER = yaml.safe_load("""{
    alpha1: 0.2, alpha2: 0.2, alpha3: 0.2, alpha4: 0.2, alpha5: 0.2, robot_model_type: "nav2_amcl::OmniMotionModel",
    base_frame_id: /base_link, odom_frame_id: odom, global_frame_id: map, scan_topic: scan, map_topic: map,
    laser_model_type: likelihood_field_prob, max_beams: 60, laser_min_range: -1.0, laser_max_range: 100.0,
    laser_likelihood_max_dist: 2.0, sigma_hit: 0.2, z_hit: 0.5, z_rand: 0.5, z_short: 0.05, z_max: 0.05,
    lambda_short: 0.1, do_beamskip: false, beam_skip_distance: 0.5, beam_skip_threshold: 0.3,
    beam_skip_error_threshold: 0.9, min_particles: 500, max_particles: 2000, pf_err: 0.05, pf_z: 0.99,
    recovery_alpha_slow: 0.0, recovery_alpha_fast: 0.0, resample_interval: 1, update_min_d: 0.25, update_min_a: 0.2,
    tf_broadcast: true, transform_tolerance: 1.0, set_initial_pose: false, initial_pose.x: 0.0, initial_pose.y: 0.0,
    initial_pose.z: 0.0, initial_pose.yaw: 0.0, always_reset_initial_pose: false, first_map_only: false,
    save_pose_rate: 0.5, freespace_downsampling: false, initialize_at_saved_pose: false,
    saved_pose_filepath: /tmp/amcl_saved_pose, random_seed: -1, allow_parameter_qos_overrides: true,
    bond_heartbeat_period: 0.25, autostart_node: false, introspection_mode: disabled,
    enable_lifecycle_services: true, use_sim_time: false}""")


def test_each_nav2_parameter_is_honoured_or_named_once_with_a_reason():
    settings, notices = resolve_settings(EVERY_NAV2_PARAMETER, strict=True)
    idle = {*IGNORED, "z_short", "z_max", "lambda_short", "recovery_alpha_slow", "recovery_alpha_fast"}
    assert sorted(notice.split()[1] for notice in notices) == sorted(idle)
    assert all("has no effect: " in notice for notice in notices)
    assert (settings.robot_model_type, settings.base_frame_id, settings.alpha5) == ("omnidirectional", "base_link", 0.2)
    lines = summarize(notices)
    assert len(lines) < len(notices) / 2 and all(sum(name in line for line in lines) == 1 for name in idle)


def test_the_migration_page_has_every_nav2_parameter():
    page = (ROOT / "docs" / "migration.md").read_text()
    assert [name for name in EVERY_NAV2_PARAMETER if f"`{name}`" not in page] == []


def test_a_parameter_of_the_chosen_model_gets_no_notice():
    values = {"laser_model_type": "beam", "z_max": 0.1, "recovery_model": "averages", "recovery_alpha_fast": "0.2"}
    assert resolve_settings(values)[1] == []


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"min_particles": -1}, Settings()),
        ({"resample_interval": "0"}, Settings()),
        ({"laser_likelihood_max_dist": -2.0}, Settings()),
        ({"min_particles": 900, "max_particles": 600}, Settings(min_particles=900, max_particles=900)),
        ({"max_particles": 100}, Settings(min_particles=100, max_particles=100)),
    ],
)
def test_what_nav2_repairs_is_repaired_with_a_notice(values, expected):
    settings, (notice,) = resolve_settings(values)
    assert settings == expected and next(iter(values)) in notice


@pytest.mark.parametrize(
    "values",
    [
        {"alpha1": math.nan},
        {"sigma_hit": -1},
        {"max_beams": 2.5},
        {"robot_model_type": "my::Plugin"},
        {"scan_topic": ""},
    ],
)
def test_a_bad_value_is_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        resolve_settings(values)


def test_a_misspelled_name_gets_the_nearest():
    assert "did you mean max_particles?" in resolve_settings({"max_particle": 1})[1][0]
    with pytest.raises(InputError, match="did you mean alpha1"):
        resolve_settings({"Alpha_1": 1}, strict=True)


@pytest.mark.parametrize("name", ["service_introspection_mode", "initial_pose.covariance_x", "spatial_resolution_x"])
def test_kilteds_and_belugas_own_parameters_are_known_and_move_nothing(name):
    settings, (notice,) = resolve_settings({name: 0.25, "robot_model_type": "differential_drive"}, strict=True)
    assert settings == Settings() and notice.startswith(f"parameter {name} has no effect")


@pytest.mark.parametrize("name", ["initial_pose.variance_x", "initial_pose.sigma_yaw", "max_particles_shown"])
def test_another_option_on_the_same_subject_gets_no_hint(name):
    assert resolve_settings({name: 1})[1] == [f"parameter {name} is unknown"]


@given(
    st.dictionaries(
        st.one_of(
            st.sampled_from([*PARAMETERS, *IGNORED]), st.text(st.characters(min_codepoint=32, max_codepoint=126))
        ),
        st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(), st.lists(st.integers())),
        max_size=3,
    )
)
def test_any_values_give_settings_or_one_line(values):
    try:
        assert isinstance(resolve_settings(values)[0], Settings)
    except InputError as error:
        assert "\n" not in str(error)


def test_the_shipped_file_holds_the_defaults():
    assert resolve_settings(read_parameters(ROOT / "config" / "localization.yaml")) == (Settings(), [])


def test_real_robots_files_have_no_unknown_name(shared_data):
    paths = sorted((shared_data / "amcl-params").glob("*.yaml"))
    notices = [notice for path in paths for notice in resolve_settings(read_parameters(path))[1]]
    assert len(paths) == 5 and all("has no effect" in notice for notice in notices)


@pytest.mark.parametrize(
    ("name", "model"),
    [("nav2_amcl::DifferentialMotionModel", "differential"), ("nav2_amcl::OmniMotionModel", "omnidirectional")],
)
def test_settings_take_the_plugin_names_too(name, model):
    assert Settings(robot_model_type=name) == Settings(robot_model_type=model)
