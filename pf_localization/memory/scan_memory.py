"""The robot's motion from the lidar and the wheels together, and whether each scan follows on from the last."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.memory.alignment import align, overlaps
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
_LONG = 1.0  # seconds between two scans, from which the speed before says nothing against the wheels
_LEAP = 0.5  # metres; no wheel slips so far between two scans
_ODD = 0.04  # a contradiction for which other alignments are tried:
_TURNS, _SHIFTS = np.repeat(np.arange(-10, 11) * 0.08, 3), np.tile([-0.35, 0.0, 0.35], 21)  # radians, and metres ahead
_MOST_SENSORS = 16

# Log-odds that the robot was carried off between two scans:
_JUMP = math.log(1 / 400)  # before they are compared
_MOST_SURPRISE = math.log(1000)  # that a step which odometry cannot explain adds; it may also be a bump
_PER_CHANGED, _PER_AGREED = 2.0, -0.25  # for a metre of surface
_PER_CONTRADICTION = 30.0  # at most, so that a lorry in a wide view is no jump
_WHOLLY_NEW = 12.0  # for the share by which most of the view is contradicted, or is new: a narrow one has few metres
_STRIDE = 0.4  # metres and radians, over which a view does become new
_IN_ARMS = math.log(10)  # where the wheels do not carry the robot
_CLEAN, _SPECK = math.log(1 / 20), 0.25  # where no more than these metres have changed
_WORTH_A_LOOK = math.log(1 / 50)  # from which the map is asked too


class Motion(NamedTuple):
    """From one scan to the next, in the frame of the base at the first."""

    step: Pose  # by the lidar, and by the wheels where the lidar cannot tell
    covariance: Array  # 3x3; what the step adds to the drift
    information: Array  # 3x3; how well the lidar alone fixed the pose. Zero where it could not
    discontinuity: float  # the probability that the scan was taken somewhere else altogether
    still: Array  # the scan's returns that are not on people


class _Match(NamedTuple):
    seen: Seen
    information: Array
    agreed: float  # metres of solid surface that the scan and the memory share
    changed: float  # that one has and the other sees through
    solid: float  # that the scan has
    doubt: Pose = IDENTITY  # the error that it may have, since another match was nearly as good

    @property
    def clean(self) -> bool:
        return self.changed < _SPECK < self.agreed / 4

    @property
    def contradiction(self) -> float:
        """The share of what both can see on which they differ. Too little to see is none."""
        return self.changed / (self.changed + 2 * self.agreed + 1.0)


class ScanMemory:
    def __init__(self) -> None:
        self.surfaces, self.speed, self._stall = Surfaces(), Speed(), Stall()
        self.pose = IDENTITY  # memory_from_base; it never jumps
        self._clock = self._seconds = 0.0  # the clock counts metres, and radians and seconds in their stead
        self.forget()

    @property
    def slipping(self) -> bool:
        """Whether the wheels are not believed."""
        return self.speed.slipping or self._stall.seconds > 0

    def follow(
        self,
        rays: Rays,
        wheels: Pose | None,
        variances: Pose,
        seconds: float,
        on_map: Callable[[Pose], float] | None = None,
    ) -> Motion:
        """Takes a scan, the wheels' step since the last with its variances (along, across, turn), and the seconds.

        `on_map` gives the map's evidence for this scan, had the robot made a step.
        """
        scan, free, before = outline(rays.origin, rays.ends), FreeSpace(rays.origin, rays.ends), self.pose
        coasting = self.speed.coasting(seconds)
        wheels = wheels and self._stall.without_backlog(wheels, coasting[0])
        rolling = wheels is not None and not self.slipping
        guesses = [Guess(before, wheels, variances)] if wheels else []
        if not rolling or seconds < _LONG:
            guesses.insert(int(rolling), Guess(before, *coasting))
        turning = wheels is not None and not stands(wheels)  # with no wheels at all, what may be people must do
        match = self._best_match(scan.patches, free, guesses, SOLID if rolling or turning else UNSURE)
        stalled = self._stall.seconds > 0
        if rolling and not turning and len(guesses) > 1 and match.agreed > _SCANT:
            if stalled := moves(between(before, match.seen.pose), seconds):
                rolling, guesses = False, guesses[::-1]
                match = self._best_match(scan.patches, free, guesses, UNSURE)
        seen, matched, doubt = match.seen, match.information, match.doubt
        step = between(before, seen.pose)
        expected = step if wheels is None or match.clean else wheels
        leapt = wheels is not None and math.dist(wheels[:2], step[:2]) > _LEAP
        discontinuity = self._discontinuity(match, step, guesses, seconds, on_map and (lambda: on_map(expected)))
        if discontinuity > 0.5:
            self.forget()
            step, matched = wheels or IDENTITY, np.zeros((3, 3))
            seen = seen.alone_at(compose(before, step))
        elif wheels and leapt:  # odometry that stalled may be catching up
            doubt = (wheels[0] - step[0]) / 2, (wheels[1] - step[1]) / 2, 0.0
        elif wheels and rolling and doubt == IDENTITY:
            (x, y, turn), share = between(wheels, step), math.exp(-match.agreed / _SCANT)
            doubt = share * x, share * y, share * turn
        self.pose = seen.pose
        unmatched = variances if rolling else (UNKNOWN_SPEED**2 * seconds * (min(self._stall.seconds + seconds, 1.0) if stalled else 1.0),) * 3
        covariance, information = guesses[0].drift(step, matched, unmatched, doubt)
        self.speed.note(step, None if leapt else wheels, seconds, firm=information.item(0) > _FIRM**-2)
        if wheels:
            self._stall.note(step, wheels, stalled, seconds)
        still = self.surfaces.without_people(seen, scan.owners, rays.ends)
        self._keep_if_due(rays, seen, free, match.contradiction > _ODD, seconds)
        return Motion(step, covariance, information, discontinuity, still)

    def forget(self) -> None:
        self.surfaces.clear()
        self._kept_at: dict[str, tuple[Pose, float]] = {}  # each sensor's last kept scan, and its seconds
        self._last_kept = self.pose, FreeSpace((0.0, 0.0), np.empty((0, 2)))
        self._unrest = 0.0  # log-odds of a jump from the scans just before; a robot in someone's arms tilts and sways

    def _best_match(self, scan: Array, free: FreeSpace, guesses: list[Guess], least_kind: float) -> _Match:
        """From the first guess, and from other starts where that may be off by more than a match reaches."""
        surfaces, prior = self.surfaces, guesses[0].pose

        def match_from(start: Pose, guess: Guess = guesses[0]) -> _Match:
            pose, information, partners = align(
                surfaces.index, scan, start, guess.pose, guess.information(), least_kind
            )
            intruders = self._last_kept[1].holds(scan, between(self._last_kept[0], pose))
            seen = Seen(scan, pose, partners, intruders, free.holds(surfaces.patches, inverse(pose)))
            agreed, vanished, appeared, solid = surfaces.compare(seen, self._clock)
            return _Match(seen, information, agreed, vanished + appeared, solid)

        best, starts = match_from(prior), []
        if len(surfaces.patches) and (best.contradiction > _ODD or best.agreed < best.solid / 3):
            x, y, yaw = prior
            poses = np.column_stack([x + _SHIFTS * math.cos(yaw), y + _SHIFTS * math.sin(yaw), yaw + _TURNS])
            starts = list(map(tuple, poses[np.argsort(-overlaps(surfaces.index, scan, poses))[:3]].tolist()))
        elif math.dist(prior[:2], guesses[-1].pose[:2]) <= SLIP:
            return best
        matches = [best, *(match_from(guess.pose, guess) for guess in guesses[1:]), *map(match_from, starts)]
        worths = [each.agreed - 2 * each.changed - _surprise(each, guesses) / 2 for each in matches]
        chosen = matches[worths.index(max(worths))]
        (x, y, turn), share = between(best.seen.pose, chosen.seen.pose), math.exp((worths[0] - max(worths)) / _SCANT)
        return chosen._replace(doubt=(share * x, share * y, share * turn))

    def _discontinuity(
        self, match: _Match, step: Pose, guesses: list[Guess], seconds: float, on_map: Callable[[], float] | None
    ) -> float:
        """Things that move change a part of the view. Only a jump also moves the rest from where odometry put it."""
        change = min(_PER_CHANGED * match.changed, _PER_CONTRADICTION * match.contradiction)
        change += _PER_AGREED * match.agreed + _WHOLLY_NEW * max(match.contradiction - 0.3, 0.0)
        odds = (
            _JUMP
            + min(_surprise(match, guesses), _MOST_SURPRISE)
            + change
            + _CLEAN * match.clean
            + _IN_ARMS * self.speed.slipping
            + self._unrest
        )
        x, y, turn = step
        if len(self.surfaces.patches) and match.changed > _SPECK:
            unknown = 1 - (match.agreed + 0.5) / (match.solid + 0.5)
            odds += _WHOLLY_NEW * max(unknown - 0.5, 0.0) * math.exp(-(math.hypot(x, y) + abs(turn)) / _STRIDE)
        self._unrest = max(self._unrest * math.exp(-seconds) + change, 0.0)
        if odds > _WORTH_A_LOOK and on_map:
            odds -= max(on_map(), 0.0) if match.clean else on_map()
        return 1 / (1 + math.exp(min(-odds, 50.0)))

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
        sensor = compose(self.pose, (*rays.origin, 0.0))
        self.surfaces.add(seen, sensor, self._clock)


def _surprise(match: _Match, guesses: list[Guess]) -> float:
    first = guesses[0].surprise(match.seen.pose)
    return first if first <= _SECOND_GUESS else min(first, guesses[-1].surprise(match.seen.pose) + _SECOND_GUESS)
