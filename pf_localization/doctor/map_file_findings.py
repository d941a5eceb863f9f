"""Faults of the map's YAML file: negate, resolution and free_thresh."""

from __future__ import annotations

from pf_localization.doctor.finding import FATAL, MINOR, Finding
from pf_localization.doctor.map_findings import FITTING, has_changed, is_untroubled
from pf_localization.doctor.remedy import NO_REMEDY, Remedy, map_key
from pf_localization.doctor.replays import Replays
from pf_localization.doctor.score import Trial
from pf_localization.errors import InputError
from pf_localization.formats.map_faults import unknown_share_read_as_floor
from pf_localization.formats.map_server import USUAL_FREE_THRESH, is_negated, mode_of
from pf_localization.maps.plausibility import looks_inverted

_WEIGHT = 0.9 * FATAL
_BETTER_FIT = 0.25  # a clear gain in the mean fit
_MORE_ON_WALLS = 0.1  # a clear gain in the share of the returns
_SCALE_ERROR = 0.04  # the share by which an estimate of the resolution may be off
_AS_GOOD = 0.03  # of the readings and of the returns, that a round resolution may lose against the estimate


def inversion(replays: Replays) -> Finding | None:
    """Where the map looks inverted or does not fit, it is replayed the other way round."""
    log = replays.as_recorded
    path = replays.grid_path
    if not (path and replays.map_keys and log.grid) or mode_of(path, replays.map_keys) == "raw":
        return None
    suspect = looks_inverted(log.grid)
    if log.is_localized and log.timeline.fit >= FITTING and not suspect:
        return None
    negate = str(int(not is_negated(path, replays.map_keys)))
    remedy = map_key("negate", negate)
    try:
        flipped = replays.grid(remedy.map_keys)
    except InputError:
        return None
    if flipped is None or looks_inverted(flipped):
        return None
    trial = replays.trial(NO_REMEDY, remedy)
    if not (_gain_on_walls(trial) > _MORE_ON_WALLS and (suspect or replays.log(remedy).is_localized)):
        return None
    message = "The map is inverted: its floor loads as wall, and its walls as floor."
    return Finding("wrong_map", _WEIGHT, message, f"In the map's YAML file, set negate: {negate}", remedy, trial=trial)


def wrong_resolution(replays: Replays, start: Remedy, corrected: Remedy) -> Finding | None:
    """It is judged with the robot `corrected`. `start` holds what else is wrong with the map's file."""
    log = replays.log(corrected)
    grid = log.grid
    if grid is None or (log.is_localized and not has_changed(log)):
        return None
    estimate = log.map_scale.resolution_nearby(grid, log.settings)
    if estimate is None and not log.is_localized and log.timeline.fit < FITTING:
        estimate = log.map_scale.usual_resolution(grid, log.settings, max(FITTING, log.timeline.fit + _BETTER_FIT))
    if estimate is None:
        return None

    remedies = {value: _rescaling(replays, corrected, value) for value in _roundings(estimate)}
    trials = {value: replays.trial(corrected, remedy) for value, remedy in remedies.items()}
    cures = {value: trial for value, trial in trials.items() if _is_cured(trial)}
    if not cures:
        return None
    as_good = [value for value, trial in cures.items() if _is_as_good(trial, list(cures.values()))]
    resolution = (as_good or list(cures))[0]
    remedy = remedies[resolution]
    if not replays.log(corrected.plus(remedy)).is_localized:
        return None

    message = f"The map's scale is wrong: the scans fit it at {resolution} m a cell, not at {grid.resolution:g}."
    fix = f"In the map's {'YAML file' if replays.map_keys else 'file'}, set resolution: {resolution}"
    if remedy.parameters:
        fix += "; the initial pose is then at x {}, y {}".format(*(value for _, value in remedy.parameters))
    finding = Finding("wrong_map", _WEIGHT, message, fix, remedy)
    alone = replays.trial(start, remedy)
    if _is_cured(alone):
        return finding._replace(trial=alone)
    return finding._replace(trial=cures[resolution], tried="With the other fixes made, and then with that")


def _rescaling(replays: Replays, corrected: Remedy, resolution: str) -> Remedy:
    """An initial pose that was clicked on the map must move with it, and one that was measured must not."""
    remedy = map_key("resolution", resolution)
    settings = replays.settings
    grid = replays.as_recorded.grid
    if grid is None or not settings.set_initial_pose:
        return remedy
    factor = float(resolution) / grid.resolution
    x = grid.origin[0] + factor * (settings.initial_pose_x - grid.origin[0])
    y = grid.origin[1] + factor * (settings.initial_pose_y - grid.origin[1])
    moved = remedy._replace(parameters=(("initial_pose.x", f"{x:.2f}"), ("initial_pose.y", f"{y:.2f}")))
    if is_untroubled(replays.log(corrected.plus(remedy))) and replays.trial(corrected, remedy).helps:
        return remedy
    moving = Trial(replays.trial(corrected, remedy).after, replays.trial(corrected, moved).after)
    return moved if moving.helps else remedy


def unknown_as_floor(replays: Replays) -> Finding | None:
    path = replays.grid_path
    keys = replays.map_keys
    if not (path and keys and (share := unknown_share_read_as_floor(path, keys))):
        return None
    message = (
        f"The map's free_thresh: {keys['free_thresh']} makes floor of the grey that stands for unknown space, "
        f"which is {share:.0%} of its image. The search and a planner then take it for open ground."
    )
    fix = f"In the map's YAML file, set free_thresh: {USUAL_FREE_THRESH}"
    fallback = "Localization gains nothing from a change; make it if your planner cuts through unknown space."
    return Finding("free_thresh", MINOR, message, fix, map_key("free_thresh", str(USUAL_FREE_THRESH)), fallback)


def _roundings(estimate: float) -> list[str]:
    """The roundest first, as far as the estimate allows them. People choose resolutions, so most are round."""
    texts = [f"{estimate:.{digits}g}" for digits in (1, 2, 3)]
    return list(dict.fromkeys(text for text in texts if abs(float(text) / estimate - 1) <= _SCALE_ERROR))


def _is_cured(trial: Trial) -> bool:
    """A map of the wrong scale may be trusted throughout, so a little less tracking does not speak for it."""
    return _gain_on_walls(trial) > _MORE_ON_WALLS / 2 and trial.after.tracking >= trial.before.tracking - _AS_GOOD


def _is_as_good(trial: Trial, others: list[Trial]) -> bool:
    best_tracking = max(other.after.tracking for other in others)
    best_gain = max(map(_gain_on_walls, others))
    return trial.after.tracking >= best_tracking - _AS_GOOD and _gain_on_walls(trial) >= best_gain - _AS_GOOD


def _gain_on_walls(trial: Trial) -> float:
    return (trial.after.on_walls or 0.0) - (trial.before.on_walls or 0.0)
