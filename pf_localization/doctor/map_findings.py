"""What is wrong with the map, judged with the robot's own faults mended."""

from __future__ import annotations

from pf_localization.doctor.finding import Finding, clock
from pf_localization.doctor.renewal import Changes
from pf_localization.doctor.visit import ANCHORED, Visit
from pf_localization.settings import Settings

_RARELY = 0.3  # the share of the drive with a trusted pose, below which the robot was not localized
_FITTING, _BETTER = 0.7, 0.25  # a mean fit from which the map explains the scans, and a clear gain in it
STALE, _FOREIGN = 0.12, 0.6  # shares of the walls seen that have changed
_LEAST_CHANGE = 2.0  # metres of wall
_LEAST_TRAVEL = 3.0  # metres; a shorter drive need not be found


def map_findings(visit: Visit, changes: Changes | None, settings: Settings) -> list[Finding]:
    timeline, grid = visit.timeline, visit.grid
    unlocalized = timeline.trusted < _RARELY or (changes and changes.share > _FOREIGN)
    stale = changes and changes.share >= STALE and changes.share * changes.seen >= _LEAST_CHANGE
    if grid and (unlocalized or stale) and (resolution := visit.map_scale.resolution_nearby(grid, settings)):
        return [_resolution(grid.resolution, resolution)]
    if unlocalized:
        return [_unlocalized(visit, settings)]
    found = []
    if changes and stale:
        message = f"The map is out of date: {changes.share:.0%} of the walls that the run saw have gone or are new."
        fix = "Renew it with --updated-map new.yaml, or map the building again."
        found.append(Finding("stale_map", changes.share / STALE, message, fix))
    elif grid and timeline.fit < ANCHORED:  # the survey then had little to go by
        message = f"The map explains only {timeline.fit:.0%} of the scans."
        found.append(Finding("stale_map", 2.0, message, "Unless a crowd hid the walls, map the building again."))
    if losses := [event for event in timeline.events if event.kind != "found" and event.seconds > 0]:
        count = max(timeline.kinds["lost"], timeline.kinds["relocated"])
        message = f"The pose was lost or relocated {f'{count:,} times, first' if count > 1 else 'once,'} at "
        message += f"{clock(losses[0].seconds)}{': ' * bool(losses[0].reason)}{losses[0].reason.rstrip('.')}."
        fix = "Unless the robot was carried or given a wrong start, look at that place in the report."
        found.append(Finding("lost", 0.5, message, fix))
    return found


def _unlocalized(visit: Visit, settings: Settings) -> Finding:
    timeline, grid = visit.timeline, visit.grid
    trusted = f"the pose was trusted for {timeline.trusted:.0%} of the drive"
    if not grid or timeline.fit >= _FITTING or visit.metres < _LEAST_TRAVEL:
        message = f"The robot was not found for sure in {visit.metres:.0f} m of driving: {trusted}."
        return Finding(
            "not_found", 20.0, message, "Give --initial-pose X Y YAW, or drive further, past corners and doors."
        )
    if resolution := visit.map_scale.resolution_that_fits(grid, settings, max(_FITTING, timeline.fit + _BETTER)):
        return _resolution(grid.resolution, resolution)
    fix = "Check that it is this floor's, and its YAML file's image, resolution and negate; then try --initial-pose."
    return Finding("wrong_map", 90.0, f"The scans do not fit this map: {trusted}.", fix)


def _resolution(given: float, right: float) -> Finding:
    message = f"The map's scale is wrong: the scans fit it at {right:.3g} m a cell, not at {given:g}."
    return Finding("wrong_map", 90.0, message, f"In the map's YAML file, set resolution: {right:.3g}")
