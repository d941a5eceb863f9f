"""Declares the table of parameters on a node, and keeps Settings in step with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from pf_localization import nav2
from pf_localization.errors import InputError
from pf_localization.parameter import Parameter
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.reading_topics import topic_names
from pf_localization.settings import PARAMETERS, Settings


class Parameters:
    """InputError for a bad value at the start. At run time a bad value is refused, and a good one is passed on."""

    def __init__(self, node: Any, log: Log, on_change: Callable[[Settings, list[str]], None]) -> None:
        self._log, self._on_change = log, on_change
        # rclpy has no public way to the overrides that nothing declares, and a misspelled name is one of those.
        given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
        self.settings, notices = nav2.resolve_settings(given)
        for line in nav2.summarize(notices):
            (log.info if line.startswith("no effect") else log.warning)(line)
        values = {name: getattr(self.settings, row.attribute) for name, row in PARAMETERS.items()}
        values["robot_model_type"] = given.get("robot_model_type", values["robot_model_type"])  # as it was spelled
        rows = [(name, values[name], _describe(row)) for name, row in PARAMETERS.items()]
        rows += [
            (name, given.get(name, row.default), _describe(row, "No effect: ")) for name, row in nav2.IGNORED.items()
        ]
        node.declare_parameters("", rows, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Any]) -> Any:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            settings, notices = nav2.resolve_settings(values, self.settings, strict=True)
            old, new = vars(self.settings), vars(settings)
            changed = [row for row in PARAMETERS.values() if old[row.attribute] != new[row.attribute]]
            if any(row.name not in values for row in changed):
                raise InputError("parameter min_particles cannot be over max_particles; change the other one first")
        except InputError as error:
            self._log.warning(str(error))
            return SetParametersResult(successful=False, reason=str(error))
        notices += [f"parameter {row.name} takes effect at the next configure" for row in changed if not row.live]
        for line in notices:
            self._log.warning(line)
        if changed:
            self.settings = settings
            self._on_change(settings, [row.name for row in changed])
        return SetParametersResult(successful=True, reason="; ".join(notices))


def check_wiring(settings: Settings) -> None:
    """Refuses the names that replay could live with, and ROS cannot."""
    if settings.global_frame_id in (settings.odom_frame_id, settings.base_frame_id):
        raise InputError("parameter global_frame_id must differ from odom_frame_id and base_frame_id")
    topics = [(name, getattr(settings, name)) for name in PARAMETERS if name.endswith("_topic")]
    topics += [
        (name, topic)
        for name in PARAMETERS
        if name.endswith("_topics")
        for topic in topic_names(getattr(settings, name))
    ]
    for name, topic in topics:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException as error:
            raise InputError(f"parameter {name} is '{topic}', which is not a valid topic name") from error


def _describe(row: Parameter, prefix: str = "") -> Any:
    """Typing is dynamic, because rclpy would refuse 1 where it expects 1.0."""
    descriptor = ParameterDescriptor(description=prefix + row.description, dynamic_typing=True)
    if row.choices:
        descriptor.additional_constraints = "one of " + ", ".join(row.choices)
    elif type(row.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=int(row.low), to_value=int(row.high))]
    elif type(row.default) is float and not prefix:
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(row.low), to_value=float(row.high))]
    return descriptor
