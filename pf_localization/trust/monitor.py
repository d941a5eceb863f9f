"""Reads the status off the belief's confidence, and says why it changes."""

from __future__ import annotations

import math

from pf_localization.estimate import Status
from pf_localization.geometry import Pose
from pf_localization.particles.twins import are_twins
from pf_localization.trust.belief import Belief
from pf_localization.trust.confidence import ALERT_LIMIT, Doubts

TRUSTED = 20 / 21  # the confidence from which a pose is `tracking`: a wrong one costs twenty times what standing does
DISTRUSTED = 0.8  # and below which it no longer is. The gap keeps the status from flickering
_ELSEWHERE = 0.1  # the part of the doubt that may be on another place altogether, since a near miss does less harm
_NOTICE = 0.3  # seconds for which the status stays `lost`, so that every listener sees it


class Monitor:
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
        doubts = belief.doubts()
        self.confidence = doubts.confidence
        self.relocated = belief.track.shifted
        self._seconds += seconds
        if self.relocated is not None:
            self.reason = f"the surroundings fit the map better {self.relocated:.2f} m away"
        if self.status is Status.TRACKING:
            if _is_too_doubtful(doubts) or not belief.accepted:
                self._change(Status.LOST, self._why_lost(doubts))
        elif self._given and not belief.accepted:
            self._change(Status.LOST, "the surroundings do not fit the map at the given pose")
        elif checked and self.confidence >= TRUSTED and (self.status is Status.SEARCHING or (self._seconds >= _NOTICE and belief.track.confirmed)):
            self._trust(held)

    def _trust(self, held: Pose | None) -> None:
        place = self._belief.estimate()
        assert place is not None
        reason = "the surroundings fit the map here, and nowhere else as well"
        if self._given:
            reason = "the readings bear out the given pose"
        elif self.status is Status.LOST and held and not are_twins(held, place.pose):
            self.relocated = math.dist(held[:2], place.pose[:2])
            reason = f"{reason}, {self.relocated:.1f} m from the last pose"
        self._belief.accept()
        self._change(Status.TRACKING, reason)

    def _why_lost(self, doubts: Doubts) -> str:
        belief = self._belief
        greatest = max(doubts)
        if belief.broken and greatest in (doubts.unknown, doubts.rival):
            return "the scans do not follow on from the last, as if the robot had been carried"
        if not _is_too_doubtful(doubts):
            return "the surroundings fit another place better"
        if standing := {doubts.nearby: belief.track.nearby, doubts.rival: belief.standing}.get(greatest):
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


def _is_too_doubtful(doubts: Doubts) -> bool:
    return doubts.confidence < DISTRUSTED or doubts.elsewhere > _ELSEWHERE
