"""The node's entry on /diagnostics."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from pf_localization.estimate import Estimate, Status
from pf_localization.ros.common.clock import LazyClock

_LEVELS = {
    Status.TRACKING: DiagnosticStatus.OK,
    Status.SEARCHING: DiagnosticStatus.WARN,
    Status.LOST: DiagnosticStatus.ERROR,
}


@dataclass
class Report:
    status: Status = Status.SEARCHING
    reason: str = ""  # for the last change of status, or the last relocation
    relocations: int = 0
    troubles: Sequence[str] = ()  # what the node lacks or waits for
    filter_trouble: str = ""  # what the filter finds wrong with the readings
    faults: Mapping[str, str] = field(default_factory=dict)  # of the robot's set-up, by kind
    update: Estimate | None = None  # the last for which the filter ran
    heard: Mapping[str, float | None] = field(default_factory=dict)  # when each input last spoke; monotonic seconds


class Diagnostics:
    def __init__(self, node: Any, clock: LazyClock) -> None:
        self._clock, self._name = clock, node.get_fully_qualified_name()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, report: Report) -> None:
        if not self._publisher.get_subscription_count():
            return
        now, update = time.monotonic(), report.update
        values = {"status": report.status.value, "reason": report.reason, "relocations": str(report.relocations)}
        if update:
            values["confidence"] = f"{update.confidence:.4f}"
            values.update(fit=f"{update.fit:.2f}", particles=str(update.particles), update_ms=f"{update.update_ms:.2f}")
        for name, heard in report.heard.items():
            values[f"{name}_age"] = "never" if heard is None else f"{now - heard:.2f}"
        values.update(report.faults)
        troubles = [line for line in (*report.troubles, report.filter_trouble, *report.faults.values()) if line]
        why = f": {report.reason}" if report.reason and report.status is not Status.TRACKING else ""
        entry = DiagnosticStatus(name=f"{self._name.lstrip('/')}: localization", hardware_id=self._name)
        entry.level = max(_LEVELS[report.status], DiagnosticStatus.WARN if troubles else DiagnosticStatus.OK)
        entry.message = "; ".join([f"{report.status}{why}", *troubles])
        entry.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._clock.now().to_msg()
        self._publisher.publish(message)
