"""Whether the map is of this place and up to date, judged with the robot's own faults corrected.

Every building differs from its map, and the localizer is made for that. So the run is replayed on a renewed map, and a
new map is advised only if the old one cost tracking or moved the pose.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.doctor.finding import FATAL, MINOR, REMARK, SERIOUS, SEVERE, Finding, when
from pf_localization.doctor.remedy import Remedy
from pf_localization.doctor.replay_log import ANCHORED, ReplayLog
from pf_localization.doctor.replays import Replays
from pf_localization.doctor.score import Trial
from pf_localization.estimate import Status

FITTING = 0.7  # a mean fit from which the map explains the scans

_CHANGED = 0.12  # the share of the walls seen that differ from the map
_LEAST_CHANGE = 2.0  # metres of wall
_NOTABLE_FIT = 0.08  # the gain in the mean fit from which changes that cost nothing are still listed
_COSTLY_SHIFT = 0.25  # metres; Nav2's default tolerance at a goal
_SHIFT_PERCENTILE = 95
_MOSTLY_TRUSTED = 0.9  # of the drive
_LEAST_TRAVEL = 3.0  # metres; a shorter drive need not be found


def has_changed(log: ReplayLog) -> bool:
    changes = log.changes
    return changes is not None and changes.share >= _CHANGED and changes.share * changes.seen >= _LEAST_CHANGE


def map_findings(replays: Replays, remedy: Remedy) -> list[Finding]:
    log = replays.log(remedy)
    if not log.is_localized:
        return [_unlocalized(log)]
    findings = _losses(log, is_corrected=log is not replays.as_recorded)
    if has_changed(log):
        findings += _changes(replays, remedy)
    elif log.grid and log.timeline.fit < ANCHORED:  # the survey then had little to go by
        findings.append(_poor_fit(log))
    return findings


def _changes(replays: Replays, remedy: Remedy) -> list[Finding]:
    log = replays.log(remedy)
    assert log.grid is not None and log.changes is not None
    renewed = replays.on_map(log.changes.applied_to(log.grid), remedy)
    trial = Trial(log.score, renewed.score)
    shift = _shift(log, renewed)
    differ = f"{log.changes.share:.0%} of the walls that the run saw differ from the map"
    tried = "Replayed on the renewed map"

    cures = not trial.harms and renewed.timeline.trusted >= _MOSTLY_TRUSTED
    if cures and (trial.is_more_available or shift > _COSTLY_SHIFT):
        cost = "costs tracking" if trial.is_more_available else f"moves the pose by {shift:.2f} m and more in places"
        message = f"The map is out of date: {differ}, and that {cost}."
        fix = "Renew it with --updated-map new.yaml, or map the building again."
        return [Finding("stale_map", SERIOUS, message, fix, trial=trial, tried=tried)]
    if renewed.timeline.fit - log.timeline.fit < _NOTABLE_FIT:
        return []
    fix = "A new map is not needed for this route. --report shows the differences."
    if log.timeline.trusted < _MOSTLY_TRUSTED:
        fix = "Renewing it from this run would not restore tracking. --report shows the differences."
    return [Finding("stale_map", REMARK, f"{differ}.", fix, trial=trial, tried=tried)]


def _shift(old: ReplayLog, new: ReplayLog) -> float:
    """The metres within which most trusted poses of two replays agree."""
    distances = [
        math.dist(first.pose[:2], second.pose[:2])
        for first, second in zip(old.timeline.moments, new.timeline.moments, strict=True)
        if first.pose and second.pose and first.status is second.status is Status.TRACKING
    ]
    return float(np.percentile(distances, _SHIFT_PERCENTILE)) if distances else 0.0


def _poor_fit(log: ReplayLog) -> Finding:
    message = f"The map explains only {log.timeline.fit:.0%} of the scans."
    if log.timeline.trusted >= _MOSTLY_TRUSTED and not log.score.stops:
        return Finding(
            "stale_map", REMARK, message, "The pose was never lost, so a new map is not needed for this route."
        )
    return Finding("stale_map", 2 * MINOR, message, "Unless a crowd hid the walls, map the building again.")


def _losses(log: ReplayLog, is_corrected: bool) -> list[Finding]:
    timeline = log.timeline
    kind = "lost" if timeline.kinds["lost"] else "relocated"
    first = next((event for event in timeline.events if event.kind == kind and event.seconds > 0), None)
    if first is None:
        return []
    subject = "With the fixes above, the pose" if is_corrected else "The pose"
    message = f"{subject} was {kind} {when(timeline.kinds[kind], first.seconds)}"
    if first.reason:
        message += f": {first.reason.rstrip('.')}"
    fix = "Unless the robot was carried or given a wrong start, look at that place in the report."
    return [Finding("lost", REMARK, f"{message}.", fix)]


def _unlocalized(log: ReplayLog) -> Finding:
    given = log.settings.set_initial_pose
    check = "Check that it is this floor's, and the image and resolution in its YAML file"
    check += "; then check the initial pose." if given else "; then try --initial-pose X Y YAW."
    if log.changes and not log.is_rarely_trusted:
        message = (
            f"The scans do not fit this map: {log.changes.share:.0%} of the walls that the run saw differ from it."
        )
        return Finding("wrong_map", 0.9 * FATAL, message, check)

    trusted = f"the pose was trusted for {log.timeline.trusted:.0%} of the drive"
    metres = log.odometer.metres
    if log.grid and log.timeline.fit < FITTING and metres >= _LEAST_TRAVEL:
        return Finding("wrong_map", 0.9 * FATAL, f"The scans do not fit this map: {trusted}.", check)
    message = f"The robot was not found for sure in {metres:.0f} m of driving: {trusted}."
    first = "Check the initial pose" if given else "Give --initial-pose X Y YAW"
    further = "past corners and doors" if log.grid else "past more landmarks"
    return Finding("not_found", 2 * SEVERE, message, f"{first}, or drive further, {further}.")
