"""Whether the map is of this place and up to date, judged with the robot's own faults corrected.

Every building differs from its map, and the localizer is made for that. So the run is replayed on a renewed map, and a
new map is advised only if the old one cost tracking or moved the pose. The search at the start is left out of that: a
map that is drawn from the very scans that are searched for would always win it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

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
_COSTLY_TRACKING = 0.02  # of the readings
_SETTLING = 3.0  # seconds after a search, in which its pose is still being proved
_SHIFT_PERCENTILE = 95
_MOSTLY_TRUSTED = 0.9  # of the drive
_LEAST_TRAVEL = 3.0  # metres; a shorter drive need not be found


class _Availability(NamedTuple):
    tracking: float  # the share of the readings
    stops: int


def has_changed(log: ReplayLog) -> bool:
    changes = log.changes
    return changes is not None and changes.share >= _CHANGED and changes.share * changes.seen >= _LEAST_CHANGE


def is_untroubled(log: ReplayLog) -> bool:
    return log.is_localized and log.timeline.trusted >= _MOSTLY_TRUSTED and log.timeline.fit >= FITTING


def map_findings(replays: Replays, remedy: Remedy) -> list[Finding]:
    log = replays.log(remedy)
    the_pose = "the pose" if log is replays.as_recorded else "with the other fixes made, the pose"
    if not log.is_localized:
        has_clouds = any(lidar.is_3d for lidar in replays.as_recorded.lidars.values())
        return [_unlocalized(log, the_pose, has_clouds)]
    findings = _losses(log, the_pose)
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
    differ = f"{log.changes.share:.0%} of the walls that the run saw differ from the map"
    tried = "Replayed on the renewed map"
    if log is not replays.as_recorded:
        tried = "With the other fixes made, and then on the renewed map"

    since = 0.0 if log.settings.set_initial_pose else max(_found_at(log), _found_at(renewed)) + _SETTLING
    before = _availability(log, since)
    after = _availability(renewed, since)
    cures = not trial.harms and after.tracking >= _MOSTLY_TRUSTED
    shift = _shift(log, renewed)
    cost = ""
    if cures and (after.tracking > before.tracking + _COSTLY_TRACKING or after.stops < before.stops):
        cost = "costs tracking"
    elif cures and shift > _COSTLY_SHIFT:
        cost = f"moves the pose by {shift:.2f} m or more in places"
    if cost:
        fix = "Renew it with --updated-map new.yaml, or map the building again."
        message = f"The map is out of date: {differ}, and that {cost}."
        return [Finding("stale_map", SERIOUS, message, fix, trial=trial, tried=tried)]

    if renewed.timeline.fit - log.timeline.fit < _NOTABLE_FIT:
        return []
    if before.stops or before.tracking < 1 - _COSTLY_TRACKING:
        verdict = "Renewing it from this run would not clearly help."
    elif log.settings.set_initial_pose:
        verdict = "That does not trouble the localizer on this route."
    else:
        verdict = "Once the robot is found, that does not trouble the localizer on this route."
    fix = f"{verdict} The report shows the differences."
    return [Finding("stale_map", REMARK, f"{differ}.", fix, trial=trial, tried=tried)]


def _found_at(log: ReplayLog) -> float:
    """Seconds into the run."""
    return next((moment.seconds for moment in log.timeline.moments if moment.status is Status.TRACKING), 0.0)


def _availability(log: ReplayLog, since: float) -> _Availability:
    tracked = [moment.status is Status.TRACKING for moment in log.timeline.moments if moment.seconds >= since]
    stops = [event for event in log.timeline.events if event.kind == "lost" and event.seconds >= since]
    return _Availability(tracked.count(True) / len(tracked) if tracked else 1.0, len(stops))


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


def _losses(log: ReplayLog, the_pose: str) -> list[Finding]:
    timeline = log.timeline
    kind = "lost" if timeline.kinds["lost"] else "relocated"
    first = next((event for event in timeline.events if event.kind == kind and event.seconds > 0), None)
    if first is None:
        return []
    message = f"{the_pose.capitalize()} was {kind} {when(timeline.kinds[kind], first.seconds)}"
    if first.reason:
        message += f": {first.reason.rstrip('.')}"
    fix = "Unless the robot was carried or given a wrong start, look at that place in the report."
    return [Finding("lost", REMARK, f"{message}.", fix)]


def _unlocalized(log: ReplayLog, the_pose: str, has_clouds: bool) -> Finding:
    given = log.settings.set_initial_pose
    check = "Check that the map is of this floor, to scale and not far out of date"
    if has_clouds:
        check += ", and that it shows what lies between cloud_min_height and cloud_max_height"
    check += ". Then check the initial pose." if given else ". Then try --initial-pose X Y YAW."
    if log.changes and log.is_foreign and not log.is_rarely_trusted:
        message = (
            f"The scans do not fit this map: {log.changes.share:.0%} of the walls that the run saw differ from it."
        )
        return Finding("wrong_map", 0.9 * FATAL, message, check)

    trusted = f"{the_pose} was trusted for {log.timeline.trusted:.0%} of the drive"
    metres = log.odometer.metres
    if log.grid and log.timeline.fit < FITTING and metres >= _LEAST_TRAVEL:
        message = (
            f"The robot was not localized on this map, which explains {log.timeline.fit:.0%} of the scans: {trusted}."
        )
        return Finding("wrong_map", 0.9 * FATAL, message, check)
    message = f"The robot was not found for sure in {metres:.0f} m of driving: {trusted}."
    first = "Check the initial pose" if given else "Give --initial-pose X Y YAW"
    further = "past corners and doors" if log.grid else "past more landmarks"
    return Finding("not_found", 2 * SEVERE, message, f"{first}, or drive further, {further}.")
