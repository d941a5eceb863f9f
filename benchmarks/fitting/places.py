"""Examples of right and wrong places, as the tallies of their scans on the map."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.fitting.runs import Run
from pf_localization import Settings
from pf_localization.geometry import IDENTITY, Array, Pose, between
from pf_localization.motion.step import Step
from pf_localization.particles.place import diagonal, offsets
from pf_localization.sensors.laser.evidence import search_tally, tracking_tally
from pf_localization.sensors.laser.sensor import Laser, ScanObservation
from pf_localization.sensors.observation import Candidates
from pf_localization.trust.prior import Prior, anywhere
from pf_localization.trust.rivals import earlier_than_first, weigh
from pf_localization.trust.window import KEYFRAMES, Frame, Window

# The bounds on the weight of each column of a tally: agreement can only speak for a pose, and the rest against it.
SIGNS: tuple[tuple[float | None, float | None], ...] = (*[(0.0, None)] * 3, *[(None, 0.0)] * 6, (0.0, None))
CANDIDATES = 12  # the best of a search
_LENGTHS = (0, 0, 1, 2, 4, 7, KEYFRAMES)  # of windows, in keyframes
_SEARCHES = 3  # of a run, on the right map
_ASTRAY = 2  # and on a wrong one
_TRACKS = 6  # windows of a run that are seen from a right and a wrong pose
_RIGHT = 0.5  # metres
_RIGHT_TURN = 0.3  # radians
_DRIFT = diagonal(0.03, 0.015)  # of lidar odometry over a metre
_TRACKED = diagonal(0.1, 0.04)  # how far the matcher may move a tracked pose


class Searched(NamedTuple):
    """The best places that one search found."""

    tallies: Array  # (candidates, frames, columns); the latest frame is first, and the rest are keyframes
    right: Array  # which are within _RIGHT of the truth; none may be
    places: float  # the log of how many the map has


class Tracked(NamedTuple):
    """One window, from the right pose and from a wrong one that no search has picked."""

    right: Array  # (frames, columns)
    wrong: Array


def searches(run: Run, laser: Laser, rng: Generator) -> list[Searched]:
    wrong_laser = Laser(run.wrong_grid, Settings())
    found = [_search(run, each, each is laser, rng) for each in [laser] * _SEARCHES + [wrong_laser] * _ASTRAY]
    return [each for each in found if each]


def tracks(run: Run, laser: Laser, rng: Generator) -> list[Tracked]:
    """The wrong pose is another one on the robot's way: that is where a kidnapping leaves the estimate."""
    found = []
    for other in run.truth[rng.choice(_known_rows(run), _TRACKS)]:
        frames, truth = _window(run, laser, int(rng.choice(_LENGTHS)), rng)
        if frames and math.dist(other[:2], truth[:2]) > 3 * _RIGHT:
            both = frames[0].observation.follow(Candidates(np.array([truth, other]), np.array([_TRACKED] * 2)))
            found.append(Tracked(*_tallies(laser, frames, Candidates(both.poses, both.covariances), tracking_tally)))
    return found


def _tallies(laser: Laser, frames: list[Frame], latest: Candidates, tally: Callable[..., Array]) -> Array:
    """Follows the candidates back through the frames, as `weigh` does."""
    tallies = []
    then = Candidates(latest.poses.copy(), latest.covariances.copy())
    for later, frame in zip([None, *frames], frames, strict=False):
        assert isinstance(frame.observation, ScanObservation)
        if later:
            later.step_to(frame).carry(*then)
            then = Candidates(*frame.observation.follow(then)[:2])
        tallies.append(tally(laser.field, frame.observation.view, then.poses))
    return np.stack(tallies, axis=1).astype(np.float32)


def _known_rows(run: Run) -> Array:
    return np.flatnonzero(np.isfinite(run.truth[:, 0]))


def _search(run: Run, laser: Laser, right_map: bool, rng: Generator) -> Searched | None:
    frames, truth = _window(run, laser, int(rng.choice(_LENGTHS)), rng)
    if not frames:
        return None
    proposed = frames[0].observation.propose_everywhere(earlier_than_first(frames))
    if not len(proposed.poses):
        return None
    rivals = weigh(proposed, frames, Prior())
    rivals = rivals.only(np.arange(min(CANDIDATES, len(rivals.poses))))
    tallies = _tallies(laser, frames, Candidates(rivals.poses, rivals.covariances), search_tally)
    x, y, turn = offsets(rivals.poses, truth).T
    right = (np.hypot(x, y) < _RIGHT) & (np.abs(turn) < _RIGHT_TURN) & right_map
    return Searched(tallies, right, -anywhere(laser.field.free_area))


def _window(run: Run, laser: Laser, keyframes: int, rng: Generator) -> tuple[list[Frame], Pose]:
    """From a random row on, by the true motion with the drift of lidar odometry. Also the truth at its end."""
    known = _known_rows(run)
    window = Window()
    truth = None
    gained = 0
    for row in known[rng.integers(max(len(known) * 3 // 4, 1)) :]:
        pose = tuple(run.truth[row].tolist())
        motion = between(truth, pose) if truth else IDENTITY
        if (truth and math.hypot(*motion) < 0.1) or not (scan := laser.observe(run.scans[row])):
            continue
        covariance = _DRIFT * math.hypot(*motion)
        window.predict(Step(tuple(rng.normal(motion, np.sqrt(covariance.diagonal())).tolist()), covariance))
        truth = pose
        gained += window.add(scan)
        if gained >= keyframes:
            break
    return window.frames(keyframes), truth or IDENTITY
