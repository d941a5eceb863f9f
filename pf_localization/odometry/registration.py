"""Registers scans to the local map, and decides which of them are added to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.odometry.alignment import align, overlaps
from pf_localization.odometry.continuity import Overlap
from pf_localization.odometry.drift import Guess
from pf_localization.odometry.free_space import FreeSpace
from pf_localization.odometry.local_map import LocalMap, Seen
from pf_localization.sensors.laser.rays import Rays

SCANT = 3.0  # metres of surface; a match on less may be wrong
_SECOND_GUESS = math.log(20)  # the surprise that wheels begin or cease to slip
_BASIN = 0.1  # metres; two guesses that are closer lead to the same match
_POOR = 0.04  # a contradiction for which other starts are tried, and the scan is added at once
_TURNS = np.repeat(np.arange(-10, 11) * 0.08, 3)  # radians from the guess to those starts
_SHIFTS = np.tile([-0.35, 0.0, 0.35], 21)  # and metres ahead
_STARTS = 3  # of them, from which the scan is aligned
_KEEP_AFTER = 0.15  # metres, radians, or tens of seconds between the scans that are added
_MOST_SENSORS = 16


class Match(NamedTuple):
    seen: Seen
    information: Array  # 3x3, on its pose
    overlap: Overlap
    surprise: float  # minus the log-likelihood of that pose, by the guesses
    doubt: Pose = IDENTITY  # the error that it may have, since another match was nearly as good

    @property
    def worth(self) -> float:
        """In metres of surface."""
        return self.overlap.agreed - 2 * self.overlap.changed - self.surprise / 2


class Registration:
    def __init__(self) -> None:
        self.local_map = LocalMap()
        self._clock = 0.0  # by which the local map ages: metres of travel, with radians and seconds in their stead
        self.forget()

    def forget(self) -> None:
        self.local_map.clear()
        self._kept: dict[str, tuple[Pose, float]] = {}  # the pose and the seconds of each lidar's last added scan
        self._last_pose = IDENTITY  # of any lidar's
        self._last_free = FreeSpace((0.0, 0.0), np.empty((0, 2)))

    def match(self, patches: Array, free: FreeSpace, guesses: list[Guess], least_kind: float) -> Match:
        """From the first guess. If that may be off by more than a match reaches, also from the others and around it."""

        def match_from(start: Pose, guess: Guess) -> Match:
            index = self.local_map.index
            pose, information, partners = align(index, patches, start, guess.pose, guess.information(), least_kind)
            intruders = self._last_free.holds(patches, between(self._last_pose, pose))
            gone = free.holds(self.local_map.patches, inverse(pose))
            seen = Seen(patches, pose, partners, intruders, gone)
            return Match(seen, information, self.local_map.compare(seen, self._clock), _surprise(pose, guesses))

        guess = guesses[0]
        first = match_from(guess.pose, guess)
        poor = first.overlap.contradiction > _POOR or first.overlap.agreed < first.overlap.solid / 3
        if not poor and math.dist(guess.pose[:2], guesses[-1].pose[:2]) <= _BASIN:
            return first
        starts = self._likely_starts(patches, guess.pose) if poor and len(self.local_map.patches) else []
        matches = [first, *(match_from(other.pose, other) for other in guesses[1:])]
        matches += [match_from(start, guess) for start in starts]
        best = max(matches, key=lambda match: match.worth)
        chance_of_first = math.exp((first.worth - best.worth) / SCANT)
        return best._replace(doubt=scaled(between(first.seen.pose, best.seen.pose), chance_of_first))

    def add_if_due(self, rays: Rays, match: Match, free: FreeSpace, seconds: float) -> None:
        """`seconds` count from any fixed moment."""
        sensor = rays.scan.sensor
        pose = match.seen.pose
        if sensor in self._kept:
            last_pose, then = self._kept[sensor]
            x, y, turn = between(last_pose, pose)
            waited = seconds - then
            if max(math.hypot(x, y), abs(turn), waited / 10) < _KEEP_AFTER and match.overlap.contradiction <= _POOR:
                return
            self._clock += max(math.hypot(x, y), abs(turn) / 2, waited / 20) / len(self._kept)
        if len(self._kept) > _MOST_SENSORS:
            self._kept.clear()
        self._kept[sensor] = (pose, seconds)
        self._last_pose = pose
        self._last_free = free
        self.local_map.add(match.seen, compose(pose, (*rays.origin, 0.0)), self._clock)

    def _likely_starts(self, patches: Array, around: Pose) -> list[Pose]:
        x, y, yaw = around
        poses = np.column_stack([x + _SHIFTS * math.cos(yaw), y + _SHIFTS * math.sin(yaw), yaw + _TURNS])
        best = np.argsort(-overlaps(self.local_map.index, patches, poses))[:_STARTS]
        return [tuple(pose) for pose in poses[best].tolist()]


def scaled(step: Pose, share: float) -> Pose:
    return share * step[0], share * step[1], share * step[2]


def _surprise(pose: Pose, guesses: list[Guess]) -> float:
    first = guesses[0].surprise(pose)
    if first <= _SECOND_GUESS:
        return first
    return min(first, guesses[-1].surprise(pose) + _SECOND_GUESS)
