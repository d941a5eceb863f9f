"""Reads the status off the belief's confidence, and says why it changes."""

from __future__ import annotations

import math

from pf_localization.estimate import Status
from pf_localization.geometry import Pose
from pf_localization.particles.distinct import are_one_place
from pf_localization.trust.belief import Belief
from pf_localization.trust.confidence import ALERT_LIMIT, HARM_LIMIT

TRUSTED = 20 / 21  # the confidence from which a pose is `tracking`: a wrong one costs twenty times what standing does
_MOST_RISK = 2 / 21  # of a wrong pose, for `tracking` to go on: twice the break-even, so that it does not flicker
_NOTICE = 0.3  # seconds for which the status stays `lost`, so that every listener sees it


class Monitor:
    status: Status
    reason: str
    _seconds: float  # since the status changed

    def __init__(self, belief: Belief, reason: str) -> None:
        """Starts as `searching`, for that reason."""
        self.confidence = 0.0
        self.relocated: float | None = None  # metres, at the last update
        self._belief = belief
        self._given = belief.accepted  # whether the pose was given, and has been neither trusted nor refuted
        self._change(Status.SEARCHING, reason)

    def judge(self, seconds: float, checked: bool, held: Pose | None) -> None:
        """`checked` says that a reading has just corrected the pose. `held` is where map to odom has the robot."""
        belief = self._belief
        self.confidence = belief.doubts(ALERT_LIMIT).within
        self.relocated = belief.track.shifted
        self._seconds += seconds
        if self.relocated is not None:
            self.reason = f"the surroundings fit the map better {self.relocated:.2f} m away"
        if self.status is Status.TRACKING:
            if self._is_too_doubtful() or not belief.accepted:
                self._change(Status.LOST, self._why_lost())
        elif self._given and not belief.accepted:
            self._change(Status.LOST, "the surroundings do not fit the map at the given pose")
        elif checked and self.confidence >= TRUSTED and self._may_be_trusted():
            self._trust(held)

    def _is_too_doubtful(self) -> bool:
        if self.confidence >= TRUSTED:
            return False
        return 1 - self._belief.doubts(HARM_LIMIT).within > _MOST_RISK

    def _may_be_trusted(self) -> bool:
        if self.status is Status.SEARCHING:
            return True
        return self._seconds >= _NOTICE and (self._belief.track.confirmed or self._belief.vouched)

    def _trust(self, held: Pose | None) -> None:
        place = self._belief.estimate()
        assert place is not None
        reason = "the surroundings fit the map here, and nowhere else as well"
        if self._belief.vouched:
            reason = "the fixes agree on this place"
        if self._given:
            reason = "the readings bear out the given pose"
        elif self.status is Status.LOST and held and not are_one_place(held, place.pose):
            self.relocated = math.dist(held[:2], place.pose[:2])
            reason = f"{reason}, {self.relocated:.1f} m from the last pose"
        self._belief.accept()
        self._change(Status.TRACKING, reason)

    def _why_lost(self) -> str:
        belief = self._belief
        doubts = belief.doubts(ALERT_LIMIT)
        greatest = max(doubts)
        if belief.contradicted or (belief.vouched and not belief.accepted and not belief.broken):
            return "the fixes agree on another place"
        if belief.broken and greatest in (doubts.unknown, doubts.rival):
            return "the scans do not follow on from the last, as if the robot had been carried"
        if not self._is_too_doubtful():
            return "the surroundings fit another place better"
        standing = belief.standing if greatest == doubts.rival else belief.track.nearby
        if standing and greatest in (doubts.rival, doubts.nearby):
            return f"the surroundings also fit a place {standing.distance:.1f} m away"
        if greatest == doubts.second:
            return "the wheels and the scans differ on the motion, and nothing shows which is right"
        if greatest == doubts.drift:
            return f"the map has not fixed the position, which may have drifted by over {ALERT_LIMIT} m"
        return "the surroundings do not fit the map here"

    def _change(self, status: Status, reason: str) -> None:
        self.status = status
        self.reason = reason
        self._seconds = 0.0
        if status is not Status.SEARCHING:
            self._given = False
