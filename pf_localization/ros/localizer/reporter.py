"""Tells how the localizer is doing, and why: in the log, on the status topic and on /diagnostics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import Pose
from pf_localization.ros.common.log import Log
from pf_localization.ros.localizer.diagnostics import Diagnostics, Report
from pf_localization.ros.localizer.output_topics import OutputTopics


class Reporter:
    """`heard` gives the time at which each input last spoke."""

    def __init__(
        self, log: Log, outputs: OutputTopics, diagnostics: Diagnostics, heard: Callable[[], Mapping[str, float | None]]
    ) -> None:
        self._log, self._outputs, self._diagnostics, self._heard = log, outputs, diagnostics, heard
        self._report = Report()

    def take(self, estimate: Estimate) -> None:
        report = self._report
        for line in estimate.notices:
            self._log.throttled(line, line)
        if estimate.trouble:
            self._log.throttled("the filter's trouble", estimate.trouble)
        is_news = bool(estimate.trouble) != bool(report.filter_trouble)
        report.filter_trouble = estimate.trouble
        if estimate.update_ms is not None:
            report.update = estimate
        if estimate.relocated is not None:
            report.reason, report.relocations, is_news = estimate.reason, report.relocations + 1, True
            self._log.warning(
                f"relocated by {estimate.relocated:.1f} m{_place('to', estimate.pose)}{_why(report.reason)}"
            )
        if estimate.status is not self._outputs.status:
            self.set_status(estimate.status, estimate.reason, estimate.pose)
        elif is_news:
            self._diagnose()

    def set_status(self, status: Status, reason: str, pose: Pose | None = None) -> None:
        self._report.status, self._report.reason = status, reason
        if status is not self._outputs.status:
            place = _place("at", None if status is Status.SEARCHING else pose)
            (self._log.warning if status is Status.LOST else self._log.info)(f"status: {status}{place}{_why(reason)}")
            self._outputs.publish_status(status)  # after the log, so that whoever hears of it finds the line
            self._diagnose()

    def set_faults(self, standing: Mapping[str, str], new: Iterable[str]) -> None:
        self._report.faults = standing
        for line in new:
            self._log.warning(line)

    def tick(self, troubles: Mapping[str, str], pending: str) -> None:
        """`troubles` has a line for each subject that needs the user; `pending` is what only needs time."""
        for subject, line in troubles.items():
            self._log.throttled(subject, line)
        if pending and pending not in self._report.troubles:
            self._log.info(pending)
        self._report.troubles = [*troubles.values(), pending]
        self._diagnose()

    def _diagnose(self) -> None:
        self._report.heard = self._heard()
        self._diagnostics.publish(self._report)


def _place(preposition: str, pose: Pose | None) -> str:
    return f" {preposition} x {pose[0]:.2f}, y {pose[1]:.2f}, yaw {pose[2]:.2f}" if pose else ""


def _why(reason: str) -> str:
    return f": {reason}" if reason else ""
