"""Parameters as ROS and nav2_amcl spell them, turned into Settings."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pf_localization.errors import InputError
from pf_localization.parameter import Parameter, Value
from pf_localization.settings import PARAMETERS, Settings

_DEFAULTS = Settings()
_ROBUST = "skip_unmapped_rays does this job"
_BASE_CLASS = "only Nav2's C++ base class has such an option"

# nav2_amcl's parameters that are accepted and do nothing. Each description is the reason.
IGNORED = {
    name: Parameter(name, default, reason, "Nav2")
    for name, default, reason in (
        ("do_beamskip", False, _ROBUST),
        ("beam_skip_distance", 0.5, _ROBUST),
        ("beam_skip_threshold", 0.3, _ROBUST),
        ("beam_skip_error_threshold", 0.9, _ROBUST),
        ("freespace_downsampling", False, "no list of free cells is kept"),
        ("initial_pose.z", 0.0, "the pose is planar"),
        ("allow_parameter_qos_overrides", True, _BASE_CLASS),
        ("introspection_mode", "disabled", _BASE_CLASS),
        ("enable_lifecycle_services", True, _BASE_CLASS),
    )
}
_BELUGA = "only beluga_amcl has such an option"
# What other files may hold, with the reason why it does nothing. These are not declared.
_FOREIGN = {
    "service_introspection_mode": _BASE_CLASS,  # Kilted's name for introspection_mode
    **{
        f"initial_pose.covariance_{axes}": "initial_pose is taken to be right within about 0.2 m and 0.1 rad"
        for axes in ("x", "y", "yaw", "xy", "xyaw", "yyaw")
    },
    **{f"spatial_resolution_{axis}": _BELUGA for axis in ("x", "y", "theta")},
    **dict.fromkeys(("autostart_delay", "debug"), _BELUGA),
    "autostart": "autostart_node does this job",
    "execution_policy": "threads does this job",
    "selective_resampling": "resample_threshold does this job",
    "initial_pose_topic": "remap initialpose instead",
}
_NO_QOS_OVERRIDES = "each topic's QoS is fixed"
_LONGEST_SLIP = 3  # characters
_OF_ROS = ("use_sim_time", "start_type_description_service")

_REPAIRED_BELOW = {"min_particles": 1, "max_particles": 1, "resample_interval": 1, "laser_likelihood_max_dist": 1e-3}


def resolve_settings(
    values: Mapping[str, object], base: Settings = _DEFAULTS, *, strict: bool = False
) -> tuple[Settings, list[str]]:
    """`base` with the values applied, and one notice for each value that was repaired or has no effect.

    Values may be typed or text. A bad one raises InputError. With `strict`, so does an unknown name, and so does
    a value that Nav2 would repair.
    """
    notices: list[str] = []
    changes: dict[str, Value] = {}
    for name, value in values.items():
        if name in PARAMETERS:
            changes[PARAMETERS[name].attribute] = _read(PARAMETERS[name], value, strict, notices)
        elif name in IGNORED or name in _FOREIGN or name.startswith("qos_overrides."):
            reason = IGNORED[name].description if name in IGNORED else _FOREIGN.get(name, _NO_QOS_OVERRIDES)
            notices.append(f"parameter {name} has no effect: {reason}")
        elif name not in _OF_ROS:
            if strict:
                raise InputError(_unknown(name))
            notices.append(_unknown(name))
    _order_particle_counts(changes, base, strict, notices)
    settings = replace(base, **changes)  # type: ignore[arg-type]
    idle = _idle_parameters(settings)
    notices += [f"parameter {name} has no effect: {idle[name]}" for name in values if name in idle]
    return settings, notices


def summarize(notices: Iterable[str]) -> list[str]:
    """The same notices in fewer lines: parameters that have no effect for one reason share a line."""
    lines: list[str] = []
    by_reason: dict[str, list[str]] = {}
    for notice in notices:
        subject, idle, reason = notice.partition(" has no effect: ")
        if idle:
            by_reason.setdefault(reason, []).append(subject.removeprefix("parameter "))
        else:
            lines.append(notice)
    return lines + [f"no effect from {', '.join(names)}: {reason}" for reason, names in by_reason.items()]


def _read(parameter: Parameter, value: object, strict: bool, notices: list[str]) -> Value:
    name = parameter.name
    if name in _REPAIRED_BELOW and not strict:
        number = float(Parameter(name, 0.0, "", "").check(value))
        if number < _REPAIRED_BELOW[name]:
            notices.append(f"parameter {name} cannot be {number:g}, so it is {parameter.default}")
            return parameter.default
    checked = parameter.check(value)
    if name.endswith(("_frame_id", "_topic")):
        checked = str(checked).strip().lstrip("/" if name.endswith("_frame_id") else "")
        if not checked:
            raise InputError(f"parameter {name} cannot be empty")
    return checked


def _order_particle_counts(changes: dict[str, Value], base: Settings, strict: bool, notices: list[str]) -> None:
    """A bound that was given moves the one that was not. Of two that were given, Nav2 raises the upper."""
    fewest = int(changes.get("min_particles", base.min_particles))
    most = int(changes.get("max_particles", base.max_particles))
    if fewest <= most or (strict and "min_particles" in changes and "max_particles" in changes):
        return
    moved, count = ("max_particles", fewest) if "min_particles" in changes else ("min_particles", most)
    changes[moved] = count
    notices.append(f"parameter min_particles ({fewest}) is over max_particles ({most}), so {moved} is {count}")


def _idle_parameters(settings: Settings) -> dict[str, str]:
    """Those of Nav2's parameters that the chosen models do not read, with the reason."""
    idle: dict[str, str] = {}
    if settings.recovery_model != "averages":
        reason = f"recovery_model is {settings.recovery_model}, not averages"
        idle.update(recovery_alpha_slow=reason, recovery_alpha_fast=reason)
    if settings.robot_model_type != "omnidirectional":
        idle["alpha5"] = "robot_model_type is not omnidirectional"
    if settings.laser_model_type != "beam":
        unused = ("z_max",) if settings.discount_short_rays else ("z_max", "z_short", "lambda_short")
        idle.update(dict.fromkeys(unused, "laser_model_type is not beam"))
    return idle


def _unknown(name: str) -> str:
    """A name that is far longer than ours is no slip of the pen: it says something else about the same subject."""
    close = difflib.get_close_matches(name.lower()[:100], [*PARAMETERS, *IGNORED, *_OF_ROS], n=1, cutoff=0.7)
    nearest = [known for known in close if len(name) <= len(known) + _LONGEST_SLIP]
    return f"parameter {name:.100} is unknown" + (f"; did you mean {nearest[0]}?" if nearest else "")
