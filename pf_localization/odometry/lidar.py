"""Lidar odometry: each scan is registered to a local map of the last ones, as in KISS-ICP.

The wheels' step is the first guess and a heavy-tailed prior, so it fills in the directions that no surface faces.
Without wheels, a constant velocity does. The result follows whatever most of the view does. If that is a cart, it is
wrong, and `comparison.py` finds out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import IDENTITY, Array, Pose, between, compose
from pf_localization.odometry.continuity import Break, Continuity, scan_features
from pf_localization.odometry.drift import Guess
from pf_localization.odometry.free_space import FreeSpace
from pf_localization.odometry.registration import SCANT, Match, Registration, scaled
from pf_localization.odometry.velocity import Velocity
from pf_localization.regression import log_odds
from pf_localization.sensors.laser.outline import SOLID, UNSURE, Outline
from pf_localization.sensors.laser.rays import Rays

UNKNOWN_SPEED = 0.5  # m/s and rad/s; the deviation of a speed that nothing shows
_LONG = 1.0  # seconds, after which the speed before says nothing
_NOISE = 0.005  # metres and radians of one match
_STANDING = 1e-4  # metres and radians of a step by wheels that stand
_CREEP = 0.05  # m/s and rad/s; scans that show less may be of a robot that stands
_SETTLED = 0.4  # seconds with no motion in the scans, after which the robot stands as its wheels do


class ScanMotion(NamedTuple):
    """From one scan to the next, in the frame of the base at the first."""

    step: Pose  # by the lidar, and by the guess where the lidar cannot tell
    covariance: Array  # 3x3; what the step adds to the drift
    information: Array  # 3x3; how well the lidar alone fixed the pose. Zero where it could not
    odd: bool  # whether the scan may be the start of a break
    broke: Break | None  # the break that it completes
    still: Array  # the scan's returns that are not on people
    features: tuple[float, ...]  # from which its oddness was judged


class LidarOdometry:
    def __init__(self) -> None:
        self.pose = IDENTITY  # of the base in the local map's frame; it never jumps
        self.registration = Registration()
        self._velocity = Velocity()
        self._continuity = Continuity()
        self._seconds = 0.0
        self._moving_until = 0.0  # seconds until which the robot is taken to move although its wheels stand
        self._unbroken = IDENTITY  # the pose by the guesses alone, since before the first of the odd scans
        self._first_surprise = 0.0  # of that scan

    def follow(
        self, rays: Rays, scan: Outline, wheels: Pose | None, variances: Pose, seconds: float, slipping: bool = False
    ) -> ScanMotion:
        """Takes a scan, the wheels' step since the last with its variances (along, across, turn), and the seconds.

        `slipping` says that the wheels have lately been found wrong.
        """
        self._seconds += seconds
        free = FreeSpace(rays.origin, rays.ends)
        guesses, rolling = self._guesses(wheels, variances, seconds, slipping)
        expected = guesses[0]
        match = self._match(scan, free, guesses, rolling)
        if wheels and rolling and self._is_pushed(wheels, match, seconds):
            guesses, rolling = self._guesses(None, variances, seconds, slipping)
            match = self._match(scan, free, guesses, rolling)
        guess = guesses[0]

        surprise = self._lasting_surprise(match, expected)
        features = scan_features(match.overlap, surprise, expected.step)
        oddness = log_odds(fitted.ODD_SCAN, features) if len(self.registration.local_map.patches) else -math.inf
        if oddness > 0:  # the scan is likelier from somewhere else, so the match is of no use
            match = Match(match.seen.unmatched_at(guess.pose), np.zeros((3, 3)), match.overlap, surprise)
        jump = min(surprise, expected.surprise(match.seen.pose, self._unbroken))
        broke = self._continuity.add(oddness, jump, seconds, math.hypot(*expected.step[:2]))
        if broke and max(broke.during, oddness) > 0:
            self.registration.forget()
            match = match._replace(seen=match.seen.unmatched_at(match.seen.pose))

        step = between(self.pose, match.seen.pose)
        doubt = match.doubt
        if rolling and doubt == IDENTITY:  # where a match on little differs from the wheels, either may be wrong
            doubt = scaled(between(guess.step, step), math.exp(-match.overlap.agreed / SCANT))
        unmatched = variances if rolling else (UNKNOWN_SPEED**2 * seconds,) * 3
        covariance, information = guess.drift(step, match.information, unmatched, doubt)
        still = self.registration.local_map.without_people(match.seen, scan.owners, rays.ends)

        self.pose = match.seen.pose
        self._velocity.learn(step, seconds)
        if not self._continuity.undecided:
            self.registration.add_if_due(rays, match, free, self._seconds)
        return ScanMotion(step, covariance, information, self._continuity.undecided, broke, still, features)

    def _guesses(
        self, wheels: Pose | None, variances: Pose, seconds: float, slipping: bool
    ) -> tuple[list[Guess], bool]:
        """The likeliest first, and whether that is the wheels'."""
        by_velocity = Guess(self.pose, *self._velocity.predict(seconds))
        if wheels is None:
            return [by_velocity], False
        by_wheels = Guess(self.pose, wheels, variances)
        if slipping and math.dist(wheels, by_velocity.step) > math.hypot(*by_velocity.step) / 2 + _NOISE:
            return [by_velocity, by_wheels], False
        return [by_wheels, by_velocity] if seconds < _LONG else [by_wheels], True

    def _match(self, scan: Outline, free: FreeSpace, guesses: list[Guess], rolling: bool) -> Match:
        """Without wheels to go by, what may be people must do too."""
        least_kind = SOLID if rolling else UNSURE
        match = self.registration.match(scan.patches, free, guesses, least_kind)
        if self._continuity.undecided:  # the last scans may be garbled
            unbroken = guesses[0].from_pose(self._unbroken)
            if math.dist(unbroken.pose, guesses[0].pose) > _NOISE:
                returned = self.registration.match(scan.patches, free, [unbroken], least_kind)
                if returned.worth > match.worth:
                    return returned
        return match

    def _is_pushed(self, wheels: Pose, match: Match, seconds: float) -> bool:
        """Whether the wheels stand while the scans sway. They then say nothing of the directions that no scan shows."""
        if math.hypot(*wheels) >= _STANDING or seconds >= _LONG:
            self._moving_until = 0.0
            return False
        moved = math.hypot(*between(self.pose, match.seen.pose))
        if moved > max(_CREEP * seconds, 2 * _NOISE) and match.overlap.agreed > SCANT:
            self._moving_until = self._seconds + _SETTLED
        return self._seconds < self._moving_until

    def _lasting_surprise(self, match: Match, guess: Guess) -> float:
        """The jump at the first of the odd scans still counts, unless the scans have come back from it."""
        if not self._continuity.undecided:
            self._unbroken = guess.pose
            self._first_surprise = match.surprise
            return match.surprise
        self._unbroken = compose(self._unbroken, guess.step)
        return max(match.surprise, min(self._first_surprise, guess.surprise(match.seen.pose, self._unbroken)))
