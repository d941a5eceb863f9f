"""An examination as lines for the terminal, and as JSON."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from pf_localization.doctor.calibration import NAMES, Calibration
from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import Finding, clock
from pf_localization.doctor.robot import Robot
from pf_localization.doctor.score import Score, Trial
from pf_localization.errors import printable

NOTHING = "Nothing found."

_MOSTLY_TRUSTED = 0.9  # of the drive, for its length to be known from the map
_TITLES_AND_UNITS = {
    "distance_scale": ("Distance scale", ""),
    "turn_scale": ("Turn scale", ""),
    "veer": ("Veer", " rad/m"),
    "scan_delay": ("Scan delay", " s"),
    "mount_x": ("Lidar x", " m"),
    "mount_y": ("Lidar y", " m"),
    "mount_yaw": ("Lidar yaw", " rad"),
}


class Row(NamedTuple):
    title: str
    measured: str
    assumed: str


def overview(examination: Examination) -> str:
    log = examination.as_recorded
    best = examination.best
    distance = f"{best.odometer.metres:,.0f} m"
    is_sure = best.timeline.trusted >= _MOSTLY_TRUSTED and best.is_localized
    if not is_sure and best.odometer.metres >= 1:
        distance = f"about {distance} (by odometry where the pose is unsure)"
    run = f"{log.score.readings:,} readings over {clock(log.seconds)} and {distance}"
    if examination.map_is_misread:
        return f"{run}. The map is misread, so the other findings are of the corrected map."
    if not log.is_localized and not log.is_rarely_trusted:
        return f"{run}; tracking for {log.score.tracking:.1%}, but at poses that the map does not bear out."
    return f"{run}; tracking for {log.score.tracking:.1%}."


def evidence(finding: Finding) -> str:
    return f"{finding.tried}: {finding.trial.figures()}." if finding.trial else ""


def options_lead(examination: Examination) -> str:
    if examination.map_is_misread:
        return "To try that on this recording, correct the map's file and add:"
    return "To try that on this recording, add:"


def options_evidence(examination: Examination) -> str:
    """Nothing where one finding has already given the same figures."""
    options = examination.options
    if options is None or any(each.remedy.options == options.text for each in examination.findings):
        return ""
    return f"Replayed with these options: {options.trial.figures()}."


def map_remark(examination: Examination) -> str:
    """For differences that no finding speaks of."""
    changes = examination.changes
    if not (changes and changes.seen) or any(finding.kind == "stale_map" for finding in examination.findings):
        return ""
    return f"{changes.share:.0%} of the walls that the run saw differ from the map."


def comparison_remark(examination: Examination) -> str:
    log = examination.as_recorded
    if not (log.comparison and log.comparison.scans) or examination.map_is_misread:
        return ""
    return log.comparison.verdict(log.is_localized)


def measurements(robot: Robot) -> list[Row]:
    rows = []
    for name, (title, unit) in _TITLES_AND_UNITS.items():
        text = "the drive cannot tell"
        if measured := robot.calibration[name]:
            text = f"{_to_thousandths(measured.value):.3f} ± {math.ceil(measured.sigma * 1000) / 1000:.3f}{unit}"
        rows.append(Row(title, text, f"{_to_thousandths(robot.assumed[name]):g}"))
    return rows


def as_lines(examination: Examination) -> list[str]:
    lines = [overview(examination), ""]
    for number, finding in enumerate(examination.findings, 1):
        lines += [f"{number}. {finding.message}", f"   {finding.fix}"]
        if finding.trial:
            lines.append(f"   {evidence(finding)}")
    if not examination.findings:
        lines.append(NOTHING)
    if examination.options:
        lines += ["", f"{options_lead(examination)} {examination.options.text}"]
    if figures := options_evidence(examination):
        lines.append(figures)
    for name, robot in examination.robots.items():
        heading = name if len(examination.robots) > 1 else ""
        lines += ["", f"{heading:16}{'Measured':24}Assumed"]
        lines += [f"{row.title:16}{row.measured:24}{row.assumed}" for row in measurements(robot)]
    for remark in (examination.how_to_measure, map_remark(examination), comparison_remark(examination)):
        if remark:
            lines += ["", remark]
    return list(map(printable, lines))


def as_json(examination: Examination) -> dict[str, Any]:
    log = examination.as_recorded
    options = examination.options
    on_walls = None
    if log.comparison and log.comparison.scans:
        on_walls = {"ours": log.comparison.ours, "recorded": log.comparison.theirs}
    return {
        "findings": [_finding(finding) for finding in examination.findings],
        "try": options.text if options else None,
        "replayed": _trial(options.trial) if options else None,
        **_measured(examination.calibration),
        "lidars": {name: _measured(robot.calibration) for name, robot in examination.robots.items()},
        "advice": examination.how_to_measure or None,
        "readings": log.score.readings,
        "tracking": log.score.tracking,
        "tracking_when_mended": examination.corrected.score.tracking if examination.corrected else None,
        "losses": log.timeline.kinds["lost"],
        "relocations": log.timeline.kinds["relocated"],
        "map_changed": examination.changes.share if examination.changes else None,
        "returns_on_walls": on_walls,
    }


def _finding(finding: Finding) -> dict[str, Any]:
    options = "" if finding.remedy.map_keys else finding.remedy.options  # they would be wrong for the map as it is
    return {
        "kind": finding.kind,
        "message": finding.message,
        "fix": finding.fix,
        "try": options or None,
        "replayed": _trial(finding.trial) if finding.trial else None,
    }


def _trial(trial: Trial) -> dict[str, Any]:
    return {"before": _score(trial.before), "after": _score(trial.after)}


def _score(score: Score) -> dict[str, Any]:
    return {
        "tracking": score.tracking,
        "stops": score.stops,
        "on_walls": score.on_walls,
        "correction": score.correction,
    }


def _measured(calibration: Calibration) -> dict[str, Any]:
    return {name: measured._asdict() if (measured := calibration[name]) else None for name in NAMES}


def _to_thousandths(value: float) -> float:
    return round(value, 3) + 0.0  # adding 0 takes the sign off -0
