"""Lidar odometry: each scan is registered to a local map of the last ones, as in KISS-ICP (Vizzo et al., 2023).

The wheels' step is the first guess and a heavy-tailed prior, so it fills in the directions that no surface faces. The
result follows whatever most of the view does. If that is a cart, it is wrong, and `trust/dispute.py` finds out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.odometry.alignment import align, overlaps
from pf_localization.odometry.continuity import Break, Continuity, Overlap, scan_features
from pf_localization.odometry.drift import Guess
from pf_localization.odometry.free_space import FreeSpace
from pf_localization.odometry.local_map import LocalMap, Seen
from pf_localization.odometry.velocity import Velocity
from pf_localization.regression import log_odds
from pf_localization.sensors.laser.outline import SOLID, UNSURE, Outline
from pf_localization.sensors.laser.rays import Rays

UNKNOWN_SPEED = 0.5  # m/s and rad/s; the deviation of a speed that nothing shows
_KEEP_AFTER = 0.15  # metres, radians, or tens of seconds between the scans that are added to the local map
_SCANT = 3.0  # metres of surface; where a match on less differs from the wheels, either may be wrong
_SECOND_GUESS = math.log(20)  # the surprise that wheels begin or cease to slip
_LONG = 1.0  # seconds, after which the speed before says nothing
_STALL = 0.4
_BASIN = 0.1  # metres; two guesses that are closer lead to the same match
_NOISE = 0.005  # metres and radians of one match
_POOR = 0.04  # a contradiction for which other starts are tried
_TURNS = np.repeat(np.arange(-10, 11) * 0.08, 3)  # radians from the guess to those starts
_SHIFTS = np.tile([-0.35, 0.0, 0.35], 21)  # and metres ahead
_STARTS = 3  # of them, from which the scan is aligned
_MOST_SENSORS = 16


class ScanMotion(NamedTuple):
    """From one scan to the next, in the frame of the base at the first."""

    step: Pose  # by the lidar, and by the wheels where the lidar cannot tell
    covariance: Array  # 3x3; what the step adds to the drift
    information: Array  # 3x3; how well the lidar alone fixed the pose. Zero where it could not
    odd: bool  # whether the scan may be the start of a break
    broke: Break | None  # the break that it completes
    still: Array  # the scan's returns that are not on people
    features: tuple[float, ...]  # by which the scan was judged to follow on or not


class Match(NamedTuple):
    step: Pose
    seen: Seen
    information: Array
    overlap: Overlap
    surprise: float  # minus the log-likelihood of the step, by the guesses
    doubt: Pose = IDENTITY  # the error that it may have, since another match was nearly as good

    @property
    def worth(self) -> float:
        """In metres of surface."""
        return self.overlap.agreed - 2 * self.overlap.changed - self.surprise / 2


class Registration(NamedTuple):
    match: Match
    guess: Guess
    rolling: bool  # whether that guess is the wheels'
    free: FreeSpace  # that the scan sees


class LidarOdometry:
    def __init__(self) -> None:
        self.local_map = LocalMap()
        self.pose = IDENTITY  # of the base in the local map's frame; it never jumps
        self._velocity = Velocity()
        self._continuity = Continuity()
        self._unbroken = IDENTITY  # the pose by the guesses alone, since the first of the odd scans
        self._stalled = 0.0
        self._first_surprise = 0.0  # of that scan
        self._seconds = 0.0
        self._clock = 0.0  # by which the local map ages: metres of travel, with radians and seconds in their stead
        self._forget()

    def follow(
        self, rays: Rays, scan: Outline, wheels: Pose | None, variances: Pose, seconds: float, slipping: bool = False
    ) -> ScanMotion:
        """Takes a scan, the wheels' step since the last with its variances (along, across, turn), and the seconds.

        `slipping` says that the map has lately found the wheels wrong.
        """
        match, guess, rolling, free = self._register(rays, scan, wheels, variances, seconds, slipping)
        self._stalled = self._stalled - seconds if wheels and math.hypot(*wheels) < 1e-4 else 0.0
        if wheels and math.hypot(*wheels) < 1e-4 and rolling and seconds < _LONG:
            if math.hypot(*match.step) > max(0.05 * seconds, 0.01) and match.overlap.agreed > _SCANT:
                self._stalled = _STALL
            if self._stalled > 0:
                match, guess, rolling, free = self._register(rays, scan, None, variances, seconds, slipping)
        step, seen, information, overlap, surprise, doubt = match

        expected = between(self.pose, guess.pose)
        if self._continuity.undecided:  # a jump still counts, unless the scans have come back from it
            self._unbroken = compose(self._unbroken, expected)
            surprise = max(surprise, min(self._first_surprise, guess.surprise(seen.pose, self._unbroken)))
        else:
            self._unbroken = guess.pose
            self._first_surprise = surprise
        features = scan_features(overlap, surprise, expected)
        oddness = log_odds(fitted.ODD_SCAN, features) if len(self.local_map.patches) else -math.inf
        broke = self._continuity.add(oddness, surprise, seconds)
        if oddness > 0:  # the match is of no use
            step = expected
            seen = seen.unmatched_at(guess.pose)
            information = np.zeros((3, 3))
            doubt = IDENTITY
        elif wheels and rolling and doubt == IDENTITY:
            doubt = _scaled(between(wheels, step), math.exp(-overlap.agreed / _SCANT))
        if broke is not None and max(broke.during, oddness) > 0:
            self._forget()
            seen = seen.unmatched_at(seen.pose)

        unmatched = variances if rolling else (UNKNOWN_SPEED**2 * seconds,) * 3
        covariance, information = guess.drift(step, information, unmatched, doubt)
        still = self.local_map.without_people(seen, scan.owners, rays.ends)
        self.pose = seen.pose
        self._velocity.learn(step, seconds)
        self._seconds += seconds
        if not self._continuity.undecided:
            self._keep_if_due(rays, seen, free, changed=overlap.contradiction > _POOR)
        return ScanMotion(step, covariance, information, self._continuity.undecided, broke, still, features)

    def _register(
        self, rays: Rays, scan: Outline, wheels: Pose | None, variances: Pose, seconds: float, slipping: bool
    ) -> Registration:
        coasting, coasting_variances = self._velocity.predict(seconds)
        by_velocity = Guess(self.pose, coasting, coasting_variances)
        if wheels is None:
            guesses = [by_velocity]
        elif slipping and math.dist(wheels, coasting) > math.hypot(*coasting) / 2 + _NOISE:
            guesses = [by_velocity, Guess(self.pose, wheels, variances)]
        elif seconds < _LONG:
            guesses = [Guess(self.pose, wheels, variances), by_velocity]
        else:
            guesses = [Guess(self.pose, wheels, variances)]
        rolling = guesses[0] is not by_velocity
        free = FreeSpace(rays.origin, rays.ends)
        match = self._match(scan.patches, free, guesses, SOLID if rolling else UNSURE)
        return Registration(match, guesses[0], rolling, free)

    def _match(self, patches: Array, free: FreeSpace, guesses: list[Guess], least_kind: float) -> Match:
        """From the first guess, and from other starts where that may be off by more than a match reaches."""

        def match_from(start: Pose, guess: Guess) -> Match:
            index = self.local_map.index
            pose, information, partners = align(index, patches, start, guess.pose, guess.information(), least_kind)
            intruders = self._last_free.holds(patches, between(self._last_kept, pose))
            gone = free.holds(self.local_map.patches, inverse(pose))
            seen = Seen(patches, pose, partners, intruders, gone)
            overlap = self.local_map.compare(seen, self._clock)
            return Match(between(self.pose, pose), seen, information, overlap, _surprise(pose, guesses))

        guess = guesses[0]
        first = match_from(guess.pose, guess)
        poor = first.overlap.contradiction > _POOR or first.overlap.agreed < first.overlap.solid / 3
        if not poor and math.dist(guess.pose[:2], guesses[-1].pose[:2]) <= _BASIN:
            return first
        matches = [first, *(match_from(other.pose, other) for other in guesses[1:])]
        if self._continuity.undecided or self._first_surprise > 2 * _SECOND_GUESS:
            matches.append(match_from(compose(self._unbroken, between(self.pose, guess.pose)), guess))
        if poor and len(self.local_map.patches):
            matches += [match_from(start, guess) for start in self._other_starts(patches, guess.pose)]
        best = max(matches, key=lambda match: match.worth)
        chance_of_first = math.exp((first.worth - best.worth) / _SCANT)
        return best._replace(doubt=_scaled(between(first.step, best.step), chance_of_first))

    def _other_starts(self, patches: Array, around: Pose) -> list[Pose]:
        x, y, yaw = around
        poses = np.column_stack([x + _SHIFTS * math.cos(yaw), y + _SHIFTS * math.sin(yaw), yaw + _TURNS])
        best = np.argsort(-overlaps(self.local_map.index, patches, poses))[:_STARTS]
        return [tuple(pose) for pose in poses[best].tolist()]

    def _forget(self) -> None:
        self.local_map.clear()
        self._kept: dict[str, tuple[Pose, float]] = {}  # the pose and seconds of each lidar's last kept scan
        self._last_kept = self.pose  # of any lidar
        self._last_free = FreeSpace((0.0, 0.0), np.empty((0, 2)))

    def _keep_if_due(self, rays: Rays, seen: Seen, free: FreeSpace, changed: bool) -> None:
        sensor = rays.scan.sensor
        if sensor in self._kept:
            pose, then = self._kept[sensor]
            x, y, turn = between(pose, self.pose)
            waited = self._seconds - then
            if max(math.hypot(x, y), abs(turn), waited / 10) < _KEEP_AFTER and not changed:
                return
            self._clock += max(math.hypot(x, y), abs(turn) / 2, waited / 20) / len(self._kept)
        if len(self._kept) > _MOST_SENSORS:
            self._kept.clear()
        self._kept[sensor] = (self.pose, self._seconds)
        self._last_kept = self.pose
        self._last_free = free
        self.local_map.add(seen, compose(self.pose, (*rays.origin, 0.0)), self._clock)


def _scaled(step: Pose, share: float) -> Pose:
    return share * step[0], share * step[1], share * step[2]


def _surprise(pose: Pose, guesses: list[Guess]) -> float:
    first = guesses[0].surprise(pose)
    if first <= _SECOND_GUESS:
        return first
    return min(first, guesses[-1].surprise(pose) + _SECOND_GUESS)
