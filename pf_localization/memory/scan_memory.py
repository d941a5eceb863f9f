"""The robot's motion from the lidar and the wheels together, and whether each scan follows on from the last."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.memory.alignment import align, overlaps
from pf_localization.memory.continuity import Continuity, Overlap
from pf_localization.memory.drift import Guess
from pf_localization.memory.free_space import FreeSpace
from pf_localization.memory.speed import SLIP, Speed
from pf_localization.memory.stall import Stall, moves, stands
from pf_localization.memory.surfaces import Seen, Surfaces
from pf_localization.sensors.laser.outline import SOLID, UNSURE, outline
from pf_localization.sensors.laser.rays import Rays

UNKNOWN_SPEED = 0.5  # m/s and rad/s; the deviation of a speed that nothing shows
_KEEP_AFTER = 0.15  # metres, radians, or tens of seconds between the scans that are kept
_FIRM = 0.02  # metres; a match that is this sure of the way ahead may overrule the wheels
_SCANT = 3.0  # metres of surface; where a match on less differs from the wheels, either may be wrong
_SECOND_GUESS = math.log(20)  # the surprise that wheels begin or cease to slip
_LONG = 1.0  # seconds, after which the speed before says nothing
_LEAP = 0.5  # metres; no wheel slips so far between two scans
_ODD = 0.04  # a contradiction for which other alignments are tried:
_TURNS, _SHIFTS = np.repeat(np.arange(-10, 11) * 0.08, 3), np.tile([-0.35, 0.0, 0.35], 21)  # radians, and metres ahead
_MOST_SENSORS = 16


class Motion(NamedTuple):
    """From one scan to the next, in the frame of the base at the first."""

    step: Pose  # by the lidar, and by the wheels where the lidar cannot tell
    covariance: Array  # 3x3; what the step adds to the drift
    information: Array  # 3x3; how well the lidar alone fixed the pose. Zero where it could not
    discontinuity: float  # the probability that the scan was taken somewhere else altogether
    still: Array  # the scan's returns that are not on people


class _Match(NamedTuple):
    step: Pose
    seen: Seen
    information: Array
    overlap: Overlap
    doubt: Pose = IDENTITY  # the error that it may have, since another match was nearly as good


class ScanMemory:
    def __init__(self) -> None:
        self.surfaces, self._speed, self._stall = Surfaces(), Speed(), Stall()
        self.pose = IDENTITY  # memory_from_base; it never jumps
        self._clock = self._seconds = 0.0  # the clock counts metres, and radians and seconds in their stead
        self.forget()

    @property
    def slipping(self) -> bool:
        """Whether the wheels have lately missed much of the way."""
        return self._speed.slipping

    def follow(
        self,
        rays: Rays,
        wheels: Pose | None,
        variances: Pose,
        seconds: float,
        on_map: Callable[[Pose], float | None] = lambda step: None,
    ) -> Motion:
        """Takes a scan, the wheels' step since the last with its variances (along, across, turn), and the seconds.

        `on_map` gives the map's evidence for this scan, had the robot made a step.
        """
        scan, free = outline(rays.origin, rays.ends), FreeSpace(rays.origin, rays.ends)
        speed, stall, coasting = self._speed, self._stall, self._speed.coasting(seconds)
        wheels, stalled = wheels and stall.without_backlog(wheels, coasting[0]), stall.seconds > 0
        rolling = wheels is not None and not (speed.slipping or stalled)
        turning = wheels is not None and not stands(wheels)  # with no wheels at all, what may be people must do
        guesses = [Guess(self.pose, wheels, variances)] if wheels else []
        if not rolling or seconds < _LONG:
            guesses.insert(int(rolling), Guess(self.pose, *coasting))
        match = self._best_match(scan.patches, free, guesses, SOLID if rolling or turning else UNSURE)
        if rolling and not turning and len(guesses) > 1 and _goes_on(match, coasting[0], seconds):
            stalled, rolling, guesses = True, False, guesses[::-1]
            match = self._best_match(scan.patches, free, guesses, UNSURE)
        step, seen, matched, overlap, doubt = match
        expected = step if wheels is None or overlap.clean else wheels
        leapt = wheels is not None and math.dist(wheels[:2], step[:2]) > _LEAP
        discontinuity = self._continuity.chance_of_a_jump(
            overlap, step, _surprise(seen.pose, guesses), speed.slipping, seconds, lambda: on_map(expected)
        )
        if discontinuity > 0.5:
            self.forget()
            step, matched = wheels or IDENTITY, np.zeros((3, 3))
            seen = seen.alone_at(compose(self.pose, step))
        elif wheels and leapt:  # odometry that stalled may be catching up
            doubt = (wheels[0] - step[0]) / 2, (wheels[1] - step[1]) / 2, 0.0
        elif wheels and rolling and doubt == IDENTITY:
            (x, y, turn), share = between(wheels, step), math.exp(-overlap.agreed / _SCANT)
            doubt = share * x, share * y, share * turn
        if not rolling:
            unknown = min((stall.seconds + seconds) / _LONG, 1.0) if stalled else 1.0
            variances = (unknown * UNKNOWN_SPEED**2 * seconds,) * 3
        covariance, information = guesses[0].drift(step, matched, variances, doubt)
        speed.note(step, None if leapt else wheels, seconds, firm=information.item(0) > _FIRM**-2)
        if wheels:
            stall.note(step, wheels, stalled, seconds)
        self.pose, still = seen.pose, self.surfaces.without_people(seen, scan.owners, rays.ends)
        self._keep_if_due(rays, seen, free, overlap.contradiction > _ODD, seconds)
        return Motion(step, covariance, information, discontinuity, still)

    def forget(self) -> None:
        self.surfaces.clear()
        self._kept_at: dict[str, tuple[Pose, float]] = {}  # each sensor's last kept scan, and its seconds
        self._last_kept = self.pose, FreeSpace((0.0, 0.0), np.empty((0, 2)))
        self._continuity = Continuity()

    def _best_match(self, scan: Array, free: FreeSpace, guesses: list[Guess], least_kind: float) -> _Match:
        """From the first guess, and from other starts where that may be off by more than a match reaches."""
        surfaces, prior = self.surfaces, guesses[0].pose

        def match_from(start: Pose, guess: Guess = guesses[0]) -> _Match:
            pose, information, partners = align(
                surfaces.index, scan, start, guess.pose, guess.information(), least_kind
            )
            intruders = self._last_kept[1].holds(scan, between(self._last_kept[0], pose))
            seen = Seen(scan, pose, partners, intruders, free.holds(surfaces.patches, inverse(pose)))
            return _Match(between(self.pose, pose), seen, information, surfaces.compare(seen, self._clock))

        best, starts = match_from(prior), []
        overlap = best.overlap
        if len(surfaces.patches) and (overlap.contradiction > _ODD or overlap.agreed < overlap.solid / 3):
            x, y, yaw = prior
            poses = np.column_stack([x + _SHIFTS * math.cos(yaw), y + _SHIFTS * math.sin(yaw), yaw + _TURNS])
            starts = list(map(tuple, poses[np.argsort(-overlaps(surfaces.index, scan, poses))[:3]].tolist()))
        elif math.dist(prior[:2], guesses[-1].pose[:2]) <= SLIP:
            return best
        matches = [best, *(match_from(guess.pose, guess) for guess in guesses[1:]), *map(match_from, starts)]
        worths = [m.overlap.agreed - 2 * m.overlap.changed - _surprise(m.seen.pose, guesses) / 2 for m in matches]
        chosen = matches[worths.index(max(worths))]
        (x, y, turn), share = between(best.step, chosen.step), math.exp((worths[0] - max(worths)) / _SCANT)
        return chosen._replace(doubt=(share * x, share * y, share * turn))

    def _keep_if_due(self, rays: Rays, seen: Seen, free: FreeSpace, odd: bool, seconds: float) -> None:
        self._seconds += seconds
        pose, then = self._kept_at.get(rays.scan.sensor, (self.pose, None))
        if then is not None:
            (x, y, turn), waited = between(pose, self.pose), self._seconds - then
            if max(math.hypot(x, y), abs(turn), waited / 10) < _KEEP_AFTER and not odd:
                return
            self._clock += max(math.hypot(x, y), abs(turn) / 2, waited / 20) / len(self._kept_at)
        if len(self._kept_at) > _MOST_SENSORS:
            self._kept_at.clear()
        self._kept_at[rays.scan.sensor], self._last_kept = (self.pose, self._seconds), (self.pose, free)
        self.surfaces.add(seen, compose(self.pose, (*rays.origin, 0.0)), self._clock)


def _goes_on(match: _Match, coasting: Pose, seconds: float) -> bool:
    """Whether the robot moves, by more than people who pass could feign: on much surface, or just as it did before."""
    as_before = math.dist(match.step, coasting) < math.hypot(*coasting) / 2
    return moves(match.step, seconds) and (match.overlap.agreed > _SCANT or as_before)


def _surprise(pose: Pose, guesses: list[Guess]) -> float:
    first = guesses[0].surprise(pose)
    return first if first <= _SECOND_GUESS else min(first, guesses[-1].surprise(pose) + _SECOND_GUESS)
