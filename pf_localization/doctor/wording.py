"""An examination as lines for the terminal, and as JSON."""

from __future__ import annotations

import math
from typing import Any

from pf_localization.doctor.calibration import NAMES, Calibration
from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import clock
from pf_localization.doctor.robot import Robot
from pf_localization.errors import printable
from pf_localization.estimate import Status

NOTHING = "Nothing found."
_QUANTITIES = {
    "distance_scale": ("Distance scale", ""),
    "turn_scale": ("Turn scale", ""),
    "veer": ("Veer", " rad/m"),
    "scan_delay": ("Scan delay", " s"),
    "mount_x": ("Lidar x", " m"),
    "mount_y": ("Lidar y", " m"),
    "mount_yaw": ("Lidar yaw", " rad"),
}


def overview(examination: Examination) -> str:
    trusted = f"{examination.timeline.share(Status.TRACKING):.0%}"
    if examination.treated:
        trusted += f" as recorded, and {examination.treated.share(Status.TRACKING):.0%} with the robot mended"
    run = f"{examination.readings:,} readings over {clock(examination.seconds)} and {examination.metres:,.0f} m"
    return f"{run}; tracking for {trusted}."


def measurements(robot: Robot) -> list[tuple[str, str, str]]:
    """Each quantity's title, what was measured, and what the localizer assumes."""
    rows = []
    for name, (title, unit) in _QUANTITIES.items():
        measured = robot.calibration[name]
        text = "the drive cannot tell"
        if measured:
            text = f"{round(measured.value, 3) + 0.0:.3f} ± {math.ceil(measured.sigma * 1000) / 1000:.3f}{unit}"
        rows.append((title, text, f"{round(robot.assumed[name], 3) + 0.0:g}"))
    return rows


def as_lines(examination: Examination) -> list[str]:
    lines = [overview(examination), ""]
    for number, finding in enumerate(examination.findings, 1):
        lines += [f"{number}. {finding.message}", f"   {finding.fix}"]
    lines += [NOTHING] * (not examination.findings)
    trials: dict[str, str] = {}  # each parameter takes one value, however many lidars need one
    for finding in examination.findings:
        if finding.trial:
            trials.setdefault(finding.trial.partition("=")[0], finding.trial)
    if trials:
        lines += ["", "To try that on this recording, add: " + " ".join(trials.values())]
    for name, robot in examination.robots.items():
        lines += ["", f"{name if len(examination.robots) > 1 else '':16}{'Measured':24}Assumed"]
        lines += [f"{title:16}{measured:24}{assumed}" for title, measured, assumed in measurements(robot)]
    for remark in (examination.advice, examination.comparison and examination.comparison.verdict()):
        lines += ["", remark] if remark else []
    return list(map(printable, lines))


def as_json(examination: Examination) -> dict[str, Any]:
    timeline, treated, changes, comparison = (
        examination.timeline,
        examination.treated,
        examination.changes,
        examination.comparison,
    )
    return {
        "findings": [
            {"kind": each.kind, "message": each.message, "fix": each.fix, "try": each.trial or None}
            for each in examination.findings
        ],
        **_measured(examination.calibration),
        "lidars": {name: _measured(robot.calibration) for name, robot in examination.robots.items()},
        "advice": examination.advice or None,
        "readings": examination.readings,
        "tracking": timeline.share(Status.TRACKING),
        "tracking_when_mended": treated and treated.share(Status.TRACKING),
        "losses": timeline.kinds["lost"],
        "relocations": timeline.kinds["relocated"],
        "map_changed": changes and changes.share,
        "returns_on_walls": comparison and dict(zip(("ours", "recorded"), comparison.shares, strict=True)),
    }


def _measured(calibration: Calibration) -> dict[str, Any]:
    return {name: measured._asdict() if (measured := calibration[name]) else None for name in NAMES}
